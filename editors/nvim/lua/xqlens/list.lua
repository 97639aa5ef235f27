-- A pane on a list of any length. Its buffer holds a few pages of rows, and moving past them loads more.
--
-- A row's place is its number, from 0, in the list as it is filtered and sorted.

local Heading = require('xqlens.heading')
local Pane = require('xqlens.pane')
local server = require('xqlens.server')
local source = require('xqlens.source')
local text = require('xqlens.text')

local KEPT_PAGES = 5

---@class xqlens.Row
---@field lines xqlens.Line[]
---@field item xqlens.Listed
---@field node? string the ID by which it is picked
---@field spans? xqlens.Span[] the columns of a table, shared by all its rows
---@field locate? fun(line: integer, column: integer): lsp.Location? the source of a part, by line and screen column

---@class xqlens.List: xqlens.Pane
---@field limit integer the rows of a page
---@field offset integer the place of the first row that is wanted
---@field count integer how many are wanted
---@field first integer the place of the first row on show
---@field rows xqlens.Row[] those on show
---@field total integer
---@field filter string
---@field picked_only boolean
---@field encoding xqlens.Encoding
---@field private starts integer[] the first line of each row
---@field private goal? integer the place that the cursor goes to with the next rows
---@field private heading xqlens.Heading
local List = setmetatable({}, Pane)
List.__index = List

---@param options xqlens.PaneOptions
---@param limit integer
---@return xqlens.List
function List.open(options, limit)
  local self = setmetatable(Pane.open(options), List) --[[@as xqlens.List]]
  self.limit, self.offset, self.count, self.first, self.total = limit, 0, limit, 0, 0
  self.rows, self.starts, self.filter, self.picked_only, self.encoding = {}, {}, '', false, 'utf-8'
  self.heading = Heading.new(self)
  self:map_common('xqlens-lists')
  self:map_motions()
  self:map('<CR>', 'Jump to the source', function() self:show_source(true) end)
  self:map('p', 'Show the source, and stay here', function() self:show_source(false) end)
  self:map('f', 'Filter', function()
    vim.ui.input({ prompt = 'Filter: ', default = self.filter }, function(filter)
      if filter and self:is_open() then
        self.filter = filter
        self:restart()
      end
    end)
  end)
  return self
end

---@return boolean
function List:is_selecting()
  return vim.api.nvim_get_current_buf() == self.buffer and vim.fn.mode():find('^[vV\22]') ~= nil
end

---@private
function List:map_motions()
  for keys, by in pairs({ [']]'] = 1, ['[['] = -1 }) do
    self:map(keys, by > 0 and 'Next page' or 'Previous page', function()
      local page = math.floor((self.goal or self:place_at(vim.fn.line('.'))) / self.limit) + by * vim.v.count1
      if page >= 0 and page * self.limit < self.total then
        self:restart(page * self.limit)
      end
    end)
  end
  self:map('gg', 'First row, or row [count]', function() self:go(vim.v.count1 - 1) end)
  self:map('G', 'Last row, or row [count]', function()
    self:go(vim.v.count > 0 and vim.v.count - 1 or self.total - 1, vim.v.count == 0)
  end)
  -- On the first line these keys move nothing, so no event would tell.
  for _, keys in ipairs({ 'k', '<Up>', '<C-u>', '<C-b>', '<C-y>', '<PageUp>', '<ScrollWheelUp>' }) do
    vim.keymap.set({ 'n', 'x' }, keys, function()
      vim.schedule(function() self:load_earlier() end)
      return keys
    end, { buffer = self.buffer, expr = true, desc = 'Up, loading earlier rows' })
  end
  self:on({ 'CursorMoved', 'WinScrolled' }, function() self:load_later() end)
end

--- Whether the rows on show are those that are wanted.
---@private
---@return boolean
function List:is_settled()
  return not self.goal and self.first == self.offset and #self.rows == math.min(self.count, self.total - self.offset)
end

---@private
function List:load_later()
  local is_near_end = self:call(function() return vim.fn.line('w$') >= vim.fn.line('$') end)
  if is_near_end and self:is_settled() and self.offset + self.count < self.total then
    self.count = self.count + self.limit
    local dropped = self:is_selecting() and 0 or math.max(0, self.count - KEPT_PAGES * self.limit)
    self.offset, self.count = self.offset + dropped, self.count - dropped
    self.refresh()
  end
end

---@private
function List:load_earlier()
  if self:is_open() and self.offset > 0 and self:is_settled() and vim.fn.line('w0', self.window) == 1 then
    local added = math.min(self.offset, self.limit)
    self.offset, self.count = self.offset - added, self.count + added
    self.count = self:is_selecting() and self.count or math.min(self.count, KEPT_PAGES * self.limit)
    self.refresh()
  end
end

--- Wants only one page.
---@param offset? integer the place of its first row
---@param goal? integer the place for the cursor, if not that
function List:rewind(offset, goal)
  self.offset, self.count, self.goal = offset or 0, self.limit, goal or offset or 0
end

---@param place? integer
function List:restart(place)
  self:rewind(place)
  self.refresh()
end

---@private
---@param place integer
---@param to_end? boolean to the row's last line
function List:go(place, to_end)
  place = math.max(0, math.min(place, self.total - 1))
  if self.total == 0 then
    vim.cmd('normal! ' .. (to_end and 'G' or vim.v.count1 .. 'G'))
  elseif not self.goal and self.rows[place - self.first + 1] then
    vim.cmd(('normal! %dG'):format(to_end and vim.fn.line('$') or self.starts[place - self.first + 1]))
    self:reveal()
  else
    self:rewind(math.max(0, place - math.floor(self.limit / 2)), place)
    self.refresh()
  end
end

--- Scrolls until the row at the cursor is in the window, or as much of it as the cursor allows.
function List:reveal()
  local row, place = self:current()
  self:call(function()
    local start = self.starts[place - self.first + 1]
    if row and start + #row.lines - 1 > vim.fn.line('w$') then
      vim.fn.winrestview({ topline = math.max(start, vim.fn.line('w0')), topfill = 0 })
    end
  end)
end

--- The place of the row that has this line.
---@param line integer
---@return integer
function List:place_at(line)
  local index = math.max(1, #self.starts)
  while index > 1 and self.starts[index] > line do
    index = index - 1
  end
  return self.first + index - 1
end

--- The row at the cursor, and its place.
---@return xqlens.Row?, integer
function List:current()
  local place = self:place_at(self:call(function() return vim.fn.line('.') end))
  return self.rows[place - self.first + 1], place
end

--- The rows of the Visual selection, which this ends, or else the one at the cursor. Also the place of the first.
---@return xqlens.Row[], integer
function List:take_selection()
  local from, to = self:place_at(vim.fn.line('v')), self:place_at(vim.fn.line('.'))
  if self:is_selecting() then
    vim.cmd('normal! \27')
  end
  from, to = math.min(from, to), math.max(from, to)
  return vim.list_slice(self.rows, from - self.first + 1, to - self.first + 1), from
end

---@param focus boolean
function List:show_source(focus)
  local row, place = self:current()
  local line = row and vim.fn.line('.') - self.starts[place - self.first + 1] + 1
  local location = row and (row.locate and row.locate(line, vim.fn.virtcol('.')) or row.item.location)
  if not location then
    return server.warn('this item is in no file')
  end
  source.show(location, self.encoding, self.query, focus)
end

--- Asks for the rows that are wanted, or the last page if the list has become shorter than that.
---@param method string
---@param params table
---@param on_page fun(failure: string?, page: table?)
function List:fetch(method, params, on_page)
  local paged = vim.tbl_extend('error', params, { offset = self.offset, limit = self.count })
  self.channel:request(self.query, method, paged, function(failure, page)
    failure = failure or page.error
    if failure then
      return on_page(failure)
    end
    self.total, self.encoding = page.total, server.encoding(self.query)
    if self.offset > 0 and self.offset >= page.total then
      self:rewind(math.max(0, math.ceil(page.total / self.limit) - 1) * self.limit)
      return self:fetch(method, params, on_page)
    end
    on_page(nil, page)
  end)
end

--- Returns what finds the same line of the same row, once the rows have changed.
---@private
---@param line integer
---@return fun(): integer
function List:bookmark(line)
  local place = self:place_at(line)
  local below = line - (self.starts[place - self.first + 1] or 1)
  return function()
    local index = math.max(1, math.min(place - self.first + 1, #self.rows))
    return self.rows[index] and self.starts[index] + math.min(below, #self.rows[index].lines - 1) or 1
  end
end

--- The screen column that is in the same column of a table, once the rows have changed.
---@param column integer
---@param old? xqlens.Row
---@param new? xqlens.Row
---@return integer
local function same_column(column, old, new)
  for _, before in ipairs(old and old.spans or {}) do
    for _, after in ipairs(column >= before.first and column <= before.last + 2 and new and new.spans or {}) do
      if after.name == before.name then
        return math.min(after.first + column - before.first, after.last)
      end
    end
  end
  return column
end

--- Shows the rows that `fetch` brought. The cursor, and a Visual selection, stay on their rows.
---@param rows xqlens.Row[]
---@param heading? string
---@param first? integer the place of the first, if they are not from the last `fetch`
function List:draw(rows, heading, first)
  local is_selecting = self:is_selecting()
  self:call(function()
    local view, old_column = vim.fn.winsaveview(), vim.fn.virtcol('.', true)[1]
    local column = same_column(old_column, self.rows[1], rows[1])
    view.curswant = column == old_column and view.curswant or column - 1
    local cursor, other_end = self:bookmark(view.lnum), self:bookmark(vim.fn.line('v'))
    local lines = {}
    self.rows, self.starts, self.first = rows, {}, first or self.offset
    for index, row in ipairs(rows) do
      self.starts[index] = #lines + 1
      vim.list_extend(lines, row.lines)
    end
    self:paint(lines)
    if is_selecting then
      vim.fn.cursor(other_end(), 0)
      vim.cmd('normal! o')
    end
    local line, above = cursor(), view.lnum - view.topline
    if self.goal and not first then
      line = self.starts[math.min(self.goal - self.first + 1, #rows)] or 1
      -- The last row goes to the bottom of the window, and any other to the top.
      above = math.max(heading and 1 or 0, vim.fn.winheight(0) - 1 - (#lines - line))
      self.goal = nil
    end
    view.lnum, view.topline, view.topfill = line, math.max(1, line - above), 0
    view.col = math.max(0, vim.fn.virtcol2col(0, line, column) - 1)
    vim.fn.winrestview(view)
  end)
  self.heading:set(#rows > 0 and heading or nil)
end

--- Shows lines that are no rows.
---@param lines xqlens.Line[]
function List:clear(lines)
  self.offset, self.count, self.total, self.goal = 0, self.limit, 0, nil
  self.rows, self.starts, self.first = {}, {}, 0
  self:paint(lines)
  self.heading:set(nil)
end

--- Such as `3 items` or `101–200 of 412 with "storm"`.
---@param noun? string what is listed, if not items
---@return string
function List:extent(noun)
  local extent = text.counted(self.total, (self.picked_only and 'picked ' or '') .. (noun or 'item'))
  if #self.rows < self.total then
    local numbers = vim.tbl_map(text.numeral, { self.first + 1, self.first + #self.rows, self.total })
    extent = ('%s–%s of %s'):format(unpack(numbers)) .. (self.picked_only and ' picked' or '')
  end
  return extent .. (self.filter ~= '' and (' with "%s"'):format(self.filter) or '')
end

return List
