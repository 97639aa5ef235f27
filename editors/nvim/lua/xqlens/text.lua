-- Measures, cuts and marks text for display.

local M = {}

--- A text and its highlight group.
---@alias xqlens.Piece [string, string?]
---@alias xqlens.Encoding 'utf-8'|'utf-16'|'utf-32'

vim.api.nvim_set_hl(0, 'XqlensMatch', { link = 'Search', default = true })

--- Without the characters that would break a line or a message.
---@param text string
---@return string
function M.inline(text)
  return (text:gsub('%c', ' '))
end

--- The screen columns that it takes after a space, which a combining mark at its start would join.
---@param text string without control characters
---@return integer
function M.width(text)
  return text:find('[\128-\255]') and vim.api.nvim_strwidth(' ' .. text) - 1 or #text
end

--- Cuts between whole characters, each with its combining marks.
---@param text string without control characters
---@param width integer
---@return string
function M.cut(text, width)
  if M.width(text) <= width then
    return text
  end
  local length = width - 1
  repeat
    text = vim.fn.strcharpart(text, 0, length, true)
    -- A wide character takes two columns.
    local excess = M.width(text) - (width - 1)
    length = length - math.ceil(excess / 2)
  until excess <= 0
  return text .. '…'
end

--- Exactly `width` screen columns.
---@param text string without control characters
---@param width integer
---@param to_right? boolean
---@return string
function M.fitted(text, width, to_right)
  text = M.cut(text, width)
  local padding = (' '):rep(width - M.width(text))
  return to_right and padding .. text or text .. padding
end

--- Appends a text to a line, with its matches marked.
---@param line xqlens.Piece[]
---@param piece xqlens.Piece
---@param matches? [integer, integer][]
---@param encoding xqlens.Encoding
---@return xqlens.Piece[] line
function M.add_marked(line, piece, matches, encoding)
  local text, done = piece[1], 0
  for _, match in ipairs(matches or {}) do
    local start = math.max(done, vim.str_byteindex(text, encoding, match[1], false))
    local finish = math.max(start, vim.str_byteindex(text, encoding, match[2], false))
    table.insert(line, { text:sub(done + 1, start), piece[2] })
    table.insert(line, { text:sub(start + 1, finish), 'XqlensMatch' })
    done = finish
  end
  table.insert(line, { text:sub(done + 1), piece[2] })
  return line
end

--- Such as `hamlet.xml:120`, or empty for a value that the query made.
---@param origin xqlens.Origin
---@return string
function M.place(origin)
  local line = origin.location and ':' .. origin.location.range.start.line + 1 or ''
  return origin.file and M.inline(origin.file) .. line or ''
end

--- Such as `31,066`.
---@param number integer
---@return string
function M.numeral(number)
  return (('%d'):format(number):reverse():gsub('%d%d%d', '%0,'):reverse():gsub('^,', ''))
end

--- Such as `1 file` or `31,066 items`.
---@param number integer
---@param noun string
---@return string
function M.counted(number, noun)
  return ('%s %s%s'):format(M.numeral(number), noun, number == 1 and '' or 's')
end

--- Copies to the unnamed register, and to the clipboard if there is one.
---@param text string
---@param what string for the message
function M.copy(text, what)
  vim.fn.setreg('"', text)
  if vim.fn.has('clipboard') == 1 then
    vim.fn.setreg('+', text)
  end
  vim.notify('xqlens: copied ' .. M.cut(M.inline(what), math.max(20, vim.v.echospace - 16)))
end

return M
