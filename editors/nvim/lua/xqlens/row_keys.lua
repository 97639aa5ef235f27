-- The keys of the results split that work on a row, a column or a cell.

local server = require('xqlens.server')
local table_view = require('xqlens.views.table')
local text = require('xqlens.text')

local M = {}

local CELL_LENGTH = 1000000
--- The most that the server gives on each side.
local MOST_NEIGHBOURS = 200

--- Asks about the list on show. The reply is dropped if another list has taken its place.
---@param results xqlens.Results
---@param method string
---@param fields table
---@param on_reply fun(reply: table)
local function ask(results, method, fields, on_reply)
  local drawn, query = results.drawn, results.list.query
  server.channel():request(query, method, vim.tbl_extend('force', drawn.params, fields), function(failure, reply)
    if failure or reply.error then
      server.warn(failure or reply.error)
    elseif results.list:is_open() and results.list.query == query and (results.drawn or {}).view == drawn.view then
      on_reply(reply)
    end
  end)
end

--- The action, for when the cursor is on a row of this view.
---@param results xqlens.Results
---@param view string
---@param action fun(results: xqlens.Results, row: xqlens.Row, place: integer)
---@return fun()
local function in_view(results, view, action)
  return function()
    local row, place = results.list:current()
    if row and results.drawn.view.name == view then
      action(results, row, place)
    else
      server.warn(('this key is for a row of the %s view; < and > change the view'):format(view))
    end
  end
end

--- Up, then down, then not at all.
---@param results xqlens.Results
---@param row xqlens.TableRow
local function sort(results, row)
  local name = (row.spans[table_view.column_at(row.spans, vim.fn.virtcol('.'))] or {}).name
  if results.sort ~= name then
    results.sort, results.descending = name, false
  elseif results.descending then
    results.sort, results.descending = nil, nil
  else
    results.descending = true
  end
  results.list:restart()
end

---@param row xqlens.TableRow
---@param by integer
local function move_by_columns(row, by)
  local column = vim.fn.virtcol('.')
  local index = row.spans[1] and column >= row.spans[1].first and table_view.column_at(row.spans, column) or 0
  local span = row.spans[math.max(1, math.min(index + by, #row.spans))]
  -- By way of its end, so that the window scrolls to all of it.
  for _, edge in ipairs(span and { span.last, span.first } or {}) do
    vim.cmd(('normal! %d|'):format(edge))
    vim.fn.winline()
  end
end

--- Fetches the cell at the cursor, uncut.
---@param results xqlens.Results
---@param row xqlens.TableRow
---@param place integer
---@param on_cell fun(cell: string, column: string)
local function with_cell(results, row, place, on_cell)
  local index = table_view.column_at(row.spans, vim.fn.virtcol('.'))
  ask(results, 'xqlens/table', { offset = place, limit = 1, maxLength = CELL_LENGTH }, function(page)
    local cell = (page.rows[1] or {})[index]
    if cell then
      on_cell(cell.text, page.columns[index])
    end
  end)
end

--- In a floating window, until the cursor moves.
---@param cell string
---@param column string
local function show_cell(cell, column)
  local title = text.cut(text.inline(column), 40)
  local lines = vim.tbl_map(text.inline, vim.split(cell, '\r?\n'))
  local options = { border = 'single', title = title, max_width = 100, focus_id = 'xqlens.cell' }
  local buffer, window = vim.lsp.util.open_floating_preview(cell == '' and { '""' } or lines, '', options)
  vim.bo[buffer].modeline, vim.wo[window].winbar = false, ''
end

---@param results xqlens.Results
local function open_row(results)
  local row, place = results.list:current()
  local view = row and results.drawn.view
  if view == table_view then
    with_cell(results, row --[[@as xqlens.TableRow]], place, show_cell)
  elseif row and view.whole then
    local extra = results:extra(row.item)
    if extra.whole then
      extra.whole = nil
      return results:draw(results.list.first)
    end
    ask(results, view.method, vim.tbl_extend('error', view.whole, { offset = place, limit = 1 }), function(page)
      extra.whole = (page.hits or page.items)[1]
      results:draw(results.list.first)
    end)
  end
end

---@param results xqlens.Results
---@param row xqlens.Row
---@param by integer
local function change_neighbours(results, row, by)
  if not row.item.id then
    return server.warn('this item is in no file, so it has no neighbours')
  end
  local extra = results:extra(row.item)
  local reach = math.max(0, math.min((extra.reach or 0) + by, MOST_NEIGHBOURS))
  extra.reach = reach
  ask(results, 'xqlens/neighbours', { index = row.item.index, before = reach, after = reach }, function(reply)
    if extra.reach == reach then
      extra.before, extra.after = reply.before, reply.after
      results:draw(results.list.first)
      results.list:reveal()
    end
  end)
end

---@param results xqlens.Results
local function copy_rows(results)
  local rows, place = results.list:take_selection()
  ask(results, 'xqlens/export', { list = 'table', offset = place, limit = #rows }, function(reply)
    text.copy(reply.text, text.counted(reply.rows, 'row'))
  end)
end

---@param results xqlens.Results
function M.map(results)
  local list = results.list
  list:map('o', 'Show all of the item or the cell', function() open_row(results) end)
  list:map('s', 'Sort by this column', in_view(results, 'table', sort))
  list:map('S', 'Add or remove source columns', in_view(results, 'table', function()
    results.has_sources = not results.has_sources
    results:refresh()
  end))
  list:map('gy', 'Copy the rows', in_view(results, 'table', copy_rows), { 'x' })
  list:map('gy', 'Copy the cell', in_view(results, 'table', function(_, row, place)
    with_cell(results, row, place, function(cell) text.copy(cell, 'the cell') end)
  end))
  for keys, by in pairs({ [')'] = 1, ['('] = -1 }) do
    list:map(keys, by > 0 and 'Next column' or 'Previous column', in_view(results, 'table', function(_, row)
      move_by_columns(row, by * vim.v.count1)
    end))
  end
  for keys, by in pairs({ ['+'] = 1, ['-'] = -1 }) do
    list:map(keys, by > 0 and 'More neighbours' or 'Fewer neighbours', in_view(results, 'reading', function(_, row)
      change_neighbours(results, row, by * vim.v.count1)
    end))
  end
end

return M
