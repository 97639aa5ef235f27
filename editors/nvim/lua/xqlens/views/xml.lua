-- The XML view: each item indented and coloured, without repeated namespaces.

local picking = require('xqlens.picking')
local text = require('xqlens.text')

--- The items of a page share about this many lines, but each may have `LEAST_LINES`.
local PAGE_LINES = 4000
local LEAST_LINES = 30
local GROUPS = {
  tag = 'Function',
  attribute = 'Type',
  value = 'String',
  comment = 'Comment',
  instruction = 'PreProc',
  key = 'Identifier',
  string = 'String',
  number = 'Number',
  keyword = 'Keyword',
}

---@class xqlens.XmlItem: xqlens.Listed
---@field lines [string, string][][] tokens, each a kind and a text
---@field folds [integer, integer][] first and last lines, from 0
---@field more? boolean

---@type xqlens.ResultView
local M = {
  name = 'xml',
  method = 'xqlens/xml',
  page = 200,
  keys = 'f filter  p source',
  window = { wrap = true, breakindent = true, foldmethod = 'expr', foldenable = true },
  whole = { maxLines = 20000 },
}

---@param lines xqlens.Line[]
---@param folds [integer, integer][]
local function add_folds(lines, folds)
  local starts, ends, level = {}, {}, 0
  for _, fold in ipairs(folds) do
    starts[fold[1] + 1], ends[fold[2] + 1] = (starts[fold[1] + 1] or 0) + 1, (ends[fold[2] + 1] or 0) + 1
  end
  for number, line in ipairs(lines) do
    level = level + (starts[number] or 0)
    line.fold = (starts[number] and '>' or '') .. level
    level = level - (ends[number] or 0)
  end
end

---@param item xqlens.XmlItem
---@param look xqlens.Look
---@return xqlens.Row
local function row_of(item, look)
  local whole = look.extra(item).whole
  local lines = {}
  for number, tokens in ipairs((whole or item).lines) do
    lines[number] = vim.tbl_map(function(token) return { token[2], GROUPS[token[1]] } end, tokens)
  end
  lines[1] = lines[1] or {}
  if (whole or item).more then
    table.insert(lines, { { whole and '… :Xqlens save writes it whole' or '… o shows more', 'NonText' } })
  end
  add_folds(lines, (whole or item).folds)
  for number, line in ipairs(look.is_picking and lines or {}) do
    table.insert(line, 1, number == 1 and picking.box(item.selected) or picking.box(nil))
  end
  lines[1].note = text.place(item)
  return { lines = lines, item = item, node = item.name and item.id }
end

---@param total integer
function M.limits(total)
  return { maxLines = math.max(LEAST_LINES, math.floor(PAGE_LINES / math.max(total, 1))) }
end

---@param page { items: xqlens.XmlItem[], namespaces?: { prefix: string, uri: string }[] }
---@param look xqlens.Look
function M.rows(page, look)
  local declarations = vim.tbl_map(function(namespace)
    return ('xmlns%s="%s"'):format(namespace.prefix ~= '' and ':' .. namespace.prefix or '', namespace.uri)
  end, page.namespaces or {})
  local heading = #declarations > 0 and text.inline(table.concat(declarations, ' ')) or nil
  return vim.tbl_map(function(item) return row_of(item, look) end, page.items), heading
end

return M
