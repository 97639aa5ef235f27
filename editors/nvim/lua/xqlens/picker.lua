-- The picker: a step's nodes or tuples, to tick and to jump to.

local Pane = require('xqlens.pane')
local server = require('xqlens.server')
local tuples = require('xqlens.tuples')

local M = {}

local PAGE = 100
local ID_WIDTH = 16
local CELL_WIDTH = 200
local KEYS = '<Space> pick  <CR> source  f filter  < > step  q close'

local namespace = vim.api.nvim_create_namespace('xqlens.picker')
vim.api.nvim_set_hl(0, 'XqlensMatch', { link = 'Search', default = true })
vim.api.nvim_set_hl(0, 'XqlensPicked', { link = 'DiagnosticOk', default = true })

---@class xqlens.Picker
---@field pane xqlens.Pane
---@field origin integer the query's window
---@field encoding 'utf-8'|'utf-16'|'utf-32'
---@field steps xqlens.Step[]
---@field index integer of the step on show
---@field filter string
---@field items xqlens.Item[]
---@field heading? string the names of the columns, if the items are tuples
---@field drawn xqlens.Step the step that `items` are of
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
---@return [string, string?][] pieces of text, each with its highlight group
function Picker:row(item, step)
  local pieces = {}
  if item.id then
    if step.selectable then
      -- Round brackets write `judgeRel`, and square ones `mf:select`.
      local on, off = step.judged and '(*) ' or '[x] ', step.judged and '( ) ' or '[ ] '
      table.insert(pieces, item.selected and { on, 'XqlensPicked' } or { off })
    end
    local id = shorten(item.id)
    table.insert(pieces, { id .. (' '):rep(ID_WIDTH + 1 - vim.fn.strchars(id)), 'Comment' })
  end
  if item.score then
    table.insert(pieces, { ('%.2f '):format(item.score), 'Number' })
  end
  if item.name and not step.summary:find(' ' .. item.name, 1, true) then
    table.insert(pieces, { item.name .. ' ', 'Type' })
  end
  local done = 0
  for _, match in ipairs(item.matches or {}) do
    local start = vim.str_byteindex(item.preview, self.encoding, match[1], false)
    local finish = vim.str_byteindex(item.preview, self.encoding, match[2], false)
    table.insert(pieces, { item.preview:sub(done + 1, start) })
    table.insert(pieces, { item.preview:sub(start + 1, finish), 'XqlensMatch' })
    done = finish
  end
  table.insert(pieces, item.preview == '' and { item.name or '""', 'Comment' } or { item.preview:sub(done + 1) })
  return pieces
end

---@param step xqlens.Step
function Picker:draw(step)
  local lines, marks = {}, {}
  for number, item in ipairs(self.items) do
    local line = ''
    for _, piece in ipairs(self:row(item, step)) do
      if piece[2] then
        table.insert(marks, { number - 1, #line, { end_col = #line + #piece[1], hl_group = piece[2] } })
      end
      line = line .. piece[1]:gsub('\n', ' ')
    end
    lines[number] = line
  end
  vim.api.nvim_buf_clear_namespace(self.pane.buffer, namespace, 0, -1)
  self.pane:fill(lines)
  for _, mark in ipairs(marks) do
    vim.api.nvim_buf_set_extmark(self.pane.buffer, namespace, unpack(mark))
  end
  if self.heading and #self.items > 0 then
    local indent = self.items[1].id and #'[ ] ' + ID_WIDTH + 1 or 0
    local heading = { virt_lines = { { { (' '):rep(indent) .. self.heading, 'Title' } } }, virt_lines_above = true }
    vim.api.nvim_buf_set_extmark(self.pane.buffer, namespace, 0, 0, heading)
    -- A virtual line above the first line shows only if the window is scrolled up to it.
    vim.api.nvim_win_call(self.pane.window, function()
      vim.fn.winrestview({ topfill = vim.fn.line('w0') == 1 and 1 or 0 })
    end)
  end
  local filter = self.filter ~= '' and (' with "%s"'):format(self.filter) or ''
  local name = step.kind == 'result' and 'result' or step.text
  local keys = (self.pane.total > PAGE and '[[ ]] page  ' or '') .. KEYS
  local extent = self.pane:extent(step.kind == 'function' and 'call' or step.tuples and 'tuple' or nil)
  self.pane:title(('%s: %s  '):format(name, step.error or extent .. filter), keys)
end

function Picker:load_items()
  local step = self.steps[self.index]
  local params = { step = step.id, filter = self.filter, candidates = true, maxLength = CELL_WIDTH }
  self.pane:fetch(step.tuples and 'xqlens/table' or 'xqlens/items', params, function(failure, items, columns)
    if not items then
      return self.pane:title(failure or '')
    end
    self.items, self.heading, self.drawn = items, nil, step
    if columns then
      self.items, self.heading = tuples.as_items(columns, items, vim.o.columns - ID_WIDTH - #'[ ]  ')
    end
    self:draw(step)
  end)
end

--- Finds the step again. A selection goes with its last pick, and leaves the step before it.
function Picker:refresh()
  self.pane.channel:request(self.pane.query, 'xqlens/steps', {}, function(failure, reply)
    if failure then
      return self.pane:title(failure)
    end
    for old = self.index, 1, -1 do
      for index, step in ipairs(reply.steps) do
        if step.id == self.steps[old].id then
          self.steps, self.index = reply.steps, index
          return self:load_items()
        end
      end
    end
    self.items = {}
    self.pane:fill({})
    self.pane:title('the step is no longer in the query')
  end)
end

--- Toggles the node at the cursor. A Visual selection is picked as one edit, or unpicked if it all is.
function Picker:toggle()
  local from, to = vim.fn.line('v'), vim.fn.line('.')
  if vim.fn.mode() ~= 'n' then
    vim.cmd('normal! \27')
  end
  local nodes, is_picked = {}, true
  for _, item in ipairs(vim.list_slice(self.items, math.min(from, to), math.max(from, to))) do
    if not (self.drawn.selectable and item.id) then
      return server.warn('nothing can be picked at this step; < and > show the others')
    end
    table.insert(nodes, item.id)
    is_picked = is_picked and item.selected
  end
  if #nodes == 1 then
    server.execute(self.pane.query, 'toggle', { step = self.drawn.id, node = nodes[1] })
  elseif #nodes > 1 then
    server.execute(self.pane.query, 'toggle', { step = self.drawn.id, nodes = nodes, picked = not is_picked })
  end
end

function Picker:close()
  self.pane:close()
  if vim.api.nvim_win_is_valid(self.origin) then
    vim.api.nvim_set_current_win(self.origin)
  end
end

--- Shows the node in a window beside the query: the one from the last jump, if it is still there.
function Picker:jump()
  local item = self.items[vim.fn.line('.')]
  if not (item and item.location) then
    return server.warn('this item is in no file')
  end
  self:close()
  local window = vim.t.xqlens_source_window
  if window and vim.api.nvim_win_is_valid(window) and window ~= self.origin then
    vim.api.nvim_set_current_win(window)
  else
    vim.t.xqlens_source_window = vim.api.nvim_open_win(0, true, { split = 'right' })
  end
  vim.lsp.util.show_document(item.location, self.encoding, { focus = true })
end

function Picker:map_keys()
  local pane = self.pane
  local function show(index, filter)
    self.index, self.filter, pane.offset = index, filter, 0
    vim.api.nvim_win_set_cursor(pane.window, { 1, 0 })
    self:refresh()
  end
  local function in_query(command)
    return function()
      vim.api.nvim_buf_call(pane.query, function()
        vim.cmd(command)
      end)
    end
  end
  for _, keys in ipairs({ '<Space>', '<Tab>' }) do
    pane:map(keys, 'Pick or unpick', function() self:toggle() end, { 'n', 'x' })
  end
  for _, keys in ipairs({ 'q', '<Esc>' }) do
    pane:map(keys, 'Close', function() self:close() end)
  end
  pane:map('<CR>', 'Jump to the source', function() self:jump() end)
  pane:map('<', 'Previous step', function() show(math.max(self.index - 1, 1), '') end)
  pane:map('>', 'Next step', function() show(math.min(self.index + 1, #self.steps), '') end)
  pane:map('u', 'Undo in the query', in_query('silent undo'))
  pane:map('<C-r>', 'Redo in the query', in_query('silent redo'))
  pane:map('f', 'Filter', function()
    vim.ui.input({ prompt = 'Filter: ', default = self.filter }, function(text)
      if text and pane:is_open() then
        show(self.index, text)
      end
    end)
  end)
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
      current.pane:close()
    end
    local self = setmetatable({ origin = origin, encoding = client.offset_encoding, filter = '', items = {} }, Picker)
    self.steps, self.index = reply.steps, step_at(reply.steps, cursor)
    self.pane = Pane.open({
      name = 'picker',
      query = query,
      limit = PAGE,
      height = math.max(3, math.min(12, math.floor(vim.o.lines / 3))),
      enter = true,
      refresh = function() self:refresh() end,
    })
    vim.wo[self.pane.window][0].wrap = false
    vim.wo[self.pane.window][0].cursorline = true
    current = self
    self:map_keys()
    self:load_items()
  end)
end

return M
