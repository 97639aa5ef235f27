-- The picker: a step's nodes or tuples, to tick and to jump to.

local List = require('xqlens.list')
local picking = require('xqlens.picking')
local server = require('xqlens.server')
local table_view = require('xqlens.views.table')
local text = require('xqlens.text')

local M = {}

local PAGE = 100
local ID_WIDTH = 16
local FILE_WIDTH = 32
local CELL_WIDTH = 200
local KEYS = '<Space> pick  p source  f filter  < > step  g? keys'

---@class xqlens.Picker
---@field list xqlens.List
---@field origin integer the query's window
---@field steps xqlens.Step[]
---@field index integer of the step on show
---@field drawn? { step: xqlens.Step, params: table } what the rows on show are of
local Picker = {}
Picker.__index = Picker

---@type xqlens.Picker?
local current
local opening = server.channel()

---@param a lsp.Position
---@param b lsp.Position
---@return boolean
local function precedes(a, b)
  return a.line < b.line or (a.line == b.line and a.character < b.character)
end

--- The index of the innermost step on the cursor's character, else of the last to start before it.
---@param steps xqlens.Step[]
---@param cursor lsp.Position
---@return integer
local function step_at(steps, cursor)
  local inner, before = nil, 1
  for index, step in ipairs(steps) do
    local start, finish = step.range.start, step.range['end']
    if not precedes(cursor, start) then
      before = index
      local best = inner and steps[inner].range
      local is_tighter = not best or precedes(best.start, start) or precedes(finish, best['end'])
      if precedes(cursor, finish) and is_tighter then
        inner = index
      end
    end
  end
  return inner or before
end

--- The end of an ID is what tells it from the next.
---@param id string
---@return string
local function shorten(id)
  local length = vim.fn.strchars(id)
  return length > ID_WIDTH and '…' .. vim.fn.strcharpart(id, length - ID_WIDTH + 1) or id
end

---@param item xqlens.Item
---@param step xqlens.Step
---@param file_width integer
---@return xqlens.Row
function Picker:row(item, step, file_width)
  local line = {}
  if item.id then
    if step.selectable then
      table.insert(line, picking.box(item.selected, step.judged))
    end
    table.insert(line, { text.fitted(shorten(text.inline(item.id)), ID_WIDTH) .. ' ', 'Comment' })
  end
  if item.file then
    table.insert(line, { text.fitted(text.inline(item.file), file_width) .. ' ', 'Directory' })
  end
  if item.score then
    table.insert(line, { ('%.2f '):format(item.score), 'Number' })
  end
  if item.name and not step.summary:find(' ' .. item.name, 1, true) then
    table.insert(line, { item.name .. ' ', 'Type' })
  end
  local preview = item.preview == '' and { item.name or '""', 'Comment' } or { item.preview }
  return { lines = { text.add_marked(line, preview, item.matches, self.list.encoding) }, item = item, node = item.id }
end

---@param step xqlens.Step
---@param page table of `xqlens/items`, or for tuples of `xqlens/table`
function Picker:draw(step, page)
  if step.tuples then
    return self.list:draw(table_view.lay_out(page, vim.api.nvim_win_get_width(self.list.window), function(row)
      local id = text.fitted(shorten(text.inline(row.node or '')), ID_WIDTH)
      return row.node and { picking.box(row.item.selected, step.judged), { id, 'Comment' } } or {}
    end, '""'))
  end
  local file_width = 0
  for _, item in ipairs(page.items) do
    file_width = math.max(file_width, text.width(text.inline(item.file or '')))
  end
  file_width = math.min(file_width, math.max(FILE_WIDTH, math.floor(vim.o.columns / 4)))
  self.list:draw(vim.tbl_map(function(item) return self:row(item, step, file_width) end, page.items))
end

function Picker:load_items()
  local list, step = self.list, self.steps[self.index]
  local params = { step = step.id, filter = list.filter, candidates = true, pickedOnly = list.picked_only }
  local method = step.tuples and 'xqlens/table' or 'xqlens/items'
  list:fetch(method, vim.tbl_extend('error', params, { maxLength = CELL_WIDTH }), function(failure, page)
    if not page then
      return list:title(failure or '')
    end
    self.drawn = { step = step, params = params }
    self:draw(step, page)
    local name = step.kind == 'result' and 'result' or text.cut(text.inline(step.text), math.ceil(vim.o.columns / 3))
    local extent = step.error or list:extent(step.kind == 'function' and 'call' or step.tuples and 'tuple' or nil)
    list:title(('%s: %s'):format(name, extent), KEYS)
    if step.selectable and not list.picked_only then
      local picks = { step = step.id, candidates = true, pickedOnly = true, offset = 0, limit = 0 }
      list.channel:request(list.query, 'xqlens/items', picks, function(_, picked)
        if picked and picked.total > 0 then
          list:title(('%s: %s, %s picked'):format(name, extent, text.numeral(picked.total)), KEYS)
        end
      end)
    end
  end)
end

--- Finds the step again. A selection goes with its last pick, and leaves the step before it.
function Picker:refresh()
  self.list.channel:request(self.list.query, 'xqlens/steps', {}, function(failure, reply)
    if failure then
      return self.list:title(failure)
    end
    for old = self.index, 1, -1 do
      for index, step in ipairs(reply.steps) do
        if step.id == self.steps[old].id then
          self.steps, self.index = reply.steps, index
          return self:load_items()
        end
      end
    end
    self.drawn = nil
    self.list:clear({})
    self.list:title('the step is no longer in the query')
  end)
end

function Picker:close()
  self.list:close()
  if vim.api.nvim_win_is_valid(self.origin) then
    vim.api.nvim_set_current_win(self.origin)
  end
end

function Picker:map_keys()
  local list = self.list
  picking.map_keys(list, function()
    if not (self.drawn and self.drawn.step.selectable) then
      return server.warn('nothing can be picked at this step; < and > show the others')
    end
    return vim.tbl_extend('error', self.drawn.params, { list = self.drawn.step.tuples and 'table' or 'items' })
  end)
  list:map('P', 'List only the picked rows, or all again', function()
    list.picked_only = not list.picked_only
    list:restart()
  end)
  for _, keys in ipairs({ 'q', '<Esc>' }) do
    list:map(keys, 'Close', function() self:close() end)
  end
  for keys, by in pairs({ ['<'] = -1, ['>'] = 1 }) do
    list:map(keys, by > 0 and 'Next step' or 'Previous step', function()
      self.index, list.filter, list.picked_only = math.max(1, math.min(self.index + by, #self.steps)), '', false
      list:restart()
    end)
  end
end

--- Goes back to the picker, if it is open on this tab page.
---@return boolean
function M.resume()
  return current ~= nil and current.list:is_open() and vim.fn.win_gotoid(vim.fn.bufwinid(current.list.buffer)) == 1
end

--- The query on show, if `buffer` is the picker's.
---@param buffer integer
---@return integer?
function M.query_of(buffer)
  return current and current.list.buffer == buffer and current.list.query or nil
end

--- Opens the picker on the step at the cursor of the current window.
function M.open()
  local query, origin = vim.api.nvim_get_current_buf(), vim.api.nvim_get_current_win()
  local client = server.client(query)
  if not client then
    return server.warn('put the cursor on a step of a running query first')
  end
  local cursor = vim.lsp.util.make_position_params(origin, client.offset_encoding).position
  opening:request(query, 'xqlens/steps', {}, function(failure, reply)
    if failure or #reply.steps == 0 then
      return server.warn(failure or 'this query has no steps yet')
    end
    if current then
      current.list:close()
    end
    local self = setmetatable({ origin = origin, steps = reply.steps, index = step_at(reply.steps, cursor) }, Picker)
    self.list = List.open({
      name = 'picker',
      query = query,
      height = math.max(3, math.min(12, math.floor(vim.o.lines / 3))),
      enter = true,
      refresh = function() self:refresh() end,
    }, PAGE)
    self.list:set({ wrap = false, cursorline = true })
    current = self
    self:map_keys()
    self:load_items()
  end)
end

return M
