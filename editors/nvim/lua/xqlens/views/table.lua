-- The table view: rows laid out in columns. The picker shows tuples with it too.

local picking = require('xqlens.picking')
local text = require('xqlens.text')

local LEAST_WIDTH = 16
--- For a table that needs scrolling however it is cut.
local SCROLLED_WIDTH = 36
local GAP = '  '
--- Longer lines make Neovim slow.
local MOST_COLUMNS = 200

---@class xqlens.Table
---@field columns string[]
---@field numeric boolean[]
---@field rows xqlens.Cell[][]
---@field rowSources xqlens.Listed[]
---@field moreColumns? integer

--- A column of the table, and its first and last screen column.
---@alias xqlens.Span { name: string, first: integer, last: integer }

---@class xqlens.TableRow: xqlens.Row
---@field spans xqlens.Span[]

---@type xqlens.ResultView
local M = {
  name = 'table',
  method = 'xqlens/table',
  page = 200,
  keys = 's sort  f filter  p source',
  window = { wrap = false, cursorline = true, list = true, listchars = 'extends:…' },
}

--- Quotes show what white space would hide.
---@param cell string
---@param empty string
---@return string
local function visible(cell, empty)
  if cell:find('^%s') or cell:find('%s$') then
    cell = '"' .. cell .. '"'
  end
  return cell == '' and empty or text.inline(cell:find('\n') and cell:gsub('\r?\n%s*', '↵') or cell)
end

--- Narrows the widest columns until all fit. Numbers stay whole.
---@param widths integer[]
---@param numeric boolean[]
---@param room integer
local function narrow(widths, numeric, room)
  local sorted = {}
  for index, width in ipairs(widths) do
    if numeric[index] then
      room = room - width - #GAP
    else
      table.insert(sorted, width)
    end
  end
  table.sort(sorted)
  local most = math.huge
  for index, width in ipairs(sorted) do
    local share = math.floor(room / (#sorted - index + 1)) - #GAP
    if width > share then
      most = share >= LEAST_WIDTH and share or SCROLLED_WIDTH
      break
    end
    room = room - width - #GAP
  end
  for index, width in ipairs(widths) do
    widths[index] = numeric[index] and width or math.min(width, most)
  end
end

--- The number of the column that has this screen column, or of the nearest.
---@param spans xqlens.Span[]
---@param column integer
---@return integer
function M.column_at(spans, column)
  local index = #spans
  while index > 1 and spans[index].first > column do
    index = index - 1
  end
  return index
end

---@param page xqlens.Table
---@param number integer
---@param spans xqlens.Span[]
---@return xqlens.TableRow
local function new_row(page, number, spans)
  local cells, item = page.rows[number], page.rowSources[number]
  local lead = vim.iter(cells):find(function(cell) return cell.selected ~= nil end)
  if lead then
    item = vim.tbl_extend('force', item, { selected = lead.selected, file = lead.file, location = lead.location })
  end
  return {
    item = item,
    node = lead and lead.id or item.name and item.id,
    spans = spans,
    lines = {},
    locate = function(_, column)
      return spans[1] and column >= spans[1].first and cells[M.column_at(spans, column)].location or nil
    end,
  }
end

---@param pieces xqlens.Piece[]
---@return integer
local function width_of(pieces)
  return vim.iter(pieces):fold(0, function(width, piece) return width + text.width(piece[1]) end)
end

--- Each row ends with its file and line, unless a column has them.
---@param page xqlens.Table
---@param room integer the screen columns that a line should take at most
---@param margin fun(row: xqlens.Row): xqlens.Piece[] what comes before a row's cells
---@param empty string stands for an empty cell
---@param marks? table<string, string> what follows the names of some columns
---@return xqlens.TableRow[] rows
---@return string heading
function M.lay_out(page, room, margin, empty, marks)
  local columns, has_file = vim.list_slice(page.columns, 1, MOST_COLUMNS), vim.list_contains(page.columns, 'file')
  local rows, texts, widths, spans, indent, place_width = {}, {}, {}, {}, 0, 0
  for index, name in ipairs(columns) do
    widths[index] = text.width(visible(name, '""') .. ((marks or {})[name] or ''))
  end
  for number, cells in ipairs(page.rows) do
    local row = new_row(page, number, spans)
    rows[number], texts[number], row.lines[1] = row, {}, margin(row)
    indent = math.max(indent, width_of(row.lines[1]))
    place_width = has_file and 0 or math.max(place_width, text.width(text.place(row.item)))
    for index = 1, #columns do
      texts[number][index] = visible(cells[index].text, empty)
      widths[index] = math.max(widths[index], text.width(texts[number][index]))
    end
  end
  narrow(widths, page.numeric, room - indent - place_width - #GAP)

  local names, last = { (' '):rep(indent) }, indent
  for index, name in ipairs(columns) do
    local mark = (marks or {})[name] or ''
    local label = text.cut(visible(name, '""'), widths[index] - text.width(mark)) .. mark
    names[index + 1] = text.fitted(label, widths[index], page.numeric[index])
    spans[index] = { name = name, first = last + #GAP + 1, last = last + #GAP + widths[index] }
    last = spans[index].last
  end
  local left_out = #page.columns - #columns + (page.moreColumns or 0)
  table.insert(names, left_out > 0 and ('(%s)'):format(text.counted(left_out, 'more column')) or '')
  for number, row in ipairs(rows) do
    local line, cells = row.lines[1], { (' '):rep(indent - width_of(row.lines[1])) }
    for index, cell in ipairs(texts[number]) do
      cells[index + 1] = text.fitted(cell, widths[index], page.numeric[index])
    end
    table.insert(line, { table.concat(cells, GAP) })
    if place_width > 0 then
      table.insert(line, { GAP .. text.place(row.item), 'Comment' })
    end
  end
  return rows, table.concat(names, GAP)
end

function M.limits()
  return { maxLength = 300 }
end

---@param page xqlens.Table
---@param look xqlens.Look
function M.rows(page, look)
  local digits = 1
  for _, item in ipairs(page.rowSources) do
    digits = math.max(digits, #tostring(item.index + 1))
  end
  local marks = look.sort and { [look.sort] = look.descending and ' ▼' or ' ▲' }
  return M.lay_out(page, look.width, function(row)
    local number = { text.fitted(tostring(row.item.index + 1), digits, true), 'LineNr' }
    return look.is_picking and { picking.box(row.item.selected), number } or { number }
  end, '', marks)
end

return M
