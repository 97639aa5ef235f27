-- The reading view: the text of each hit under its title and headings, with its neighbours on demand.

local picking = require('xqlens.picking')
local text = require('xqlens.text')

local INDENT = '    '
local GROUPS = { heading = 'Title', label = 'Identifier', aside = 'Special', gap = 'NonText' }

vim.api.nvim_set_hl(0, 'XqlensNeighbour', { link = 'Comment', default = true })

---@class xqlens.Passage: xqlens.Origin
---@field blocks { kind: string, text: string, matches?: [integer, integer][] }[]
---@field more? boolean

---@class xqlens.Hit: xqlens.Passage, xqlens.Listed
---@field title? string
---@field headings string[]

---@type xqlens.ResultView
local M = {
  name = 'reading',
  method = 'xqlens/reading',
  page = 100,
  keys = '+ neighbours  <Space> pick  f filter  p source',
  window = { wrap = true, linebreak = true, breakindent = true },
  whole = { maxLength = 200000 },
}

---@param hit xqlens.Hit
---@param look xqlens.Look
---@return xqlens.Line
local function first_line(hit, look)
  local trail = vim.list_extend({ hit.title }, hit.headings)
  local line = look.is_picking and { picking.box(hit.selected) } or {}
  table.insert(line, { ('%d. '):format(hit.index + 1), 'LineNr' })
  table.insert(line, { #trail > 0 and text.inline(table.concat(trail, ' › ')) .. '  ' or '', 'Title' })
  table.insert(line, { text.place(hit), 'Directory' })
  line[#line + 1] = hit.score and { ('  %.2f'):format(hit.score), 'Number' }
  return line
end

---@param hit xqlens.Hit
---@param look xqlens.Look
---@return xqlens.Row
local function row_of(hit, look)
  local extra = look.extra(hit)
  local lines, locations = { first_line(hit, look) }, {}
  ---@param passage xqlens.Passage
  ---@param group? string for all of it
  local function add(passage, group)
    for _, block in ipairs(passage.blocks) do
      local words = block.kind == 'gap' and block.text == '' and '…' or text.inline(block.text)
      local piece = { words, group or GROUPS[block.kind] }
      table.insert(lines, text.add_marked({ { INDENT } }, piece, block.matches, look.encoding))
      locations[#lines] = passage.location
    end
  end
  for _, passage in ipairs(extra.before or {}) do
    add(passage, 'XqlensNeighbour')
  end
  add(extra.whole or hit)
  if (extra.whole or hit).more then
    local hint = extra.whole and '… the rest is in the source' or '… o shows more'
    table.insert(lines, { { INDENT .. hint, 'NonText' } })
  end
  for _, passage in ipairs(extra.after or {}) do
    add(passage, 'XqlensNeighbour')
  end
  table.insert(lines, {})
  return { lines = lines, item = hit, node = hit.name and hit.id, locate = function(line) return locations[line] end }
end

function M.limits()
  return {}
end

---@param page { hits: xqlens.Hit[] }
---@param look xqlens.Look
function M.rows(page, look)
  return vim.tbl_map(function(hit) return row_of(hit, look) end, page.hits)
end

return M
