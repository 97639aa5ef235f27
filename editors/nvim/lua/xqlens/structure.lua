-- The structure split: the paths of a file or a folder that the user named, or else of the query's sources.

local Pane = require('xqlens.pane')
local server = require('xqlens.server')
local source = require('xqlens.source')
local starter = require('xqlens.starter')
local text = require('xqlens.text')
local tree = require('xqlens.tree')

local M = {}

local KEYS = '<CR> write  <Tab> open  c new query  f find  g? keys'

---@class xqlens.StructureSplit
---@field pane xqlens.Pane its `query` is the one last entered, if any
---@field path? string the file or folder on show; without it, the split follows the query
---@field sources { label: string, source: table }[]
---@field roots xqlens.Entry[]
---@field entries xqlens.Entry[] by line
---@field open table<string, boolean> by an entry's key
---@field filter string
local Split = {}
Split.__index = Split

---@type xqlens.StructureSplit?
local current

---@param on_ready fun(client: vim.lsp.Client)
function Split:connect(on_ready)
  local client = not self.path and server.client(self.pane.query)
  if client then
    return on_ready(client)
  end
  -- With the query closed, its sources stay on show.
  local first = self.sources[1].source
  server.connect(self.path or vim.uri_to_fname(first.uri or first.folder), on_ready)
end

---@return xqlens.Entry?
function Split:entry()
  return self.entries[self.pane:call(function() return vim.fn.line('.') end)]
end

---@param at? { key: string } where the cursor goes, if not to the entry that it is on
function Split:draw(at)
  local key = (at or self:entry() or {}).key
  local lines, entries = tree.lines(self.filter ~= '' and tree.find(self.roots, self.filter) or self.roots, self.open)
  self.entries = entries
  if #self.roots == 0 then
    lines = { { { 'The query opens no file by name.' } }, { { ':Xqlens structure {path} shows a file or a folder.' } } }
  end
  self.pane:paint(lines)
  for line, entry in ipairs(self.entries) do
    if entry.key == key then
      self.pane:call(function() vim.fn.cursor(line, 0) end)
      break
    end
  end
  self.pane:title(self.filter ~= '' and ('names with "%s"'):format(self.filter) or 'structure', KEYS)
end

--- Asks for the children of a source or a path.
---@param entry xqlens.Entry
---@param at? xqlens.Entry where the cursor goes once they have come
function Split:read(entry, at)
  entry.is_unread = false
  tree.add(entry, 'reading', { label = 'reading…', group = 'Comment' })
  self:connect(function(client)
    local params = { source = entry.target.source, below = entry.target.path }
    server.channel():send(client, 'xqlens/structure', params, function(failure, structure)
      if not self.pane:is_open() then
        return
      elseif failure then
        entry.children = {}
        tree.add(entry, 'failure', { label = failure, group = 'DiagnosticError' })
        -- The split is too narrow for most reasons. While a query is typed, its diagnostics have them.
        if self.path or entry.path then
          server.warn(failure)
        end
        return self:draw()
      end
      local ancestor = tree.fill(entry, structure).parent
      while ancestor and not entry.path do
        self.open[ancestor.key] = self.open[ancestor.key] ~= false
        ancestor = ancestor.parent
      end
      self:draw(at)
    end)
  end)
end

--- Reads the sources afresh. Entries that were open stay so.
---@param sources { label: string, source: table }[]
function Split:show(sources)
  local at = self:entry()
  self.sources, self.roots = sources, {}
  for index, it in ipairs(sources) do
    local fields = { label = it.label, group = 'Directory', target = { source = it.source }, is_unread = true }
    local root = tree.add(nil, vim.inspect(it.source), fields)
    self.roots[index] = root
    if self.open[root.key] or index == 1 then
      self.open[root.key] = true
      self:read(root, at)
    end
  end
  self:draw()
end

---@param is_new? boolean the query is not the one whose sources are on show
function Split:follow(is_new)
  if self.path then
    return
  end
  self.pane.channel:request(self.pane.query, 'xqlens/sources', {}, function(failure, reply)
    if failure then
      return self.pane:title(failure)
    end
    -- A query that is being typed loses its sources for a moment.
    if (is_new or #reply.sources > 0) and (#self.roots == 0 or not vim.deep_equal(reply.sources, self.sources)) then
      self:show(reply.sources)
    end
  end)
end

--- On an entry without children, it closes the parent.
---@param entry xqlens.Entry
function Split:toggle(entry)
  if entry.is_unread then
    self.open[entry.key] = true
    self:read(entry)
  elseif #entry.children > 0 then
    self.open[entry.key] = not self.open[entry.key]
  elseif entry.parent then
    entry = entry.parent
    self.open[entry.key] = false
  end
  self:draw(entry)
end

---@param entry xqlens.Entry
function Split:new_query(entry)
  while not entry.target do
    entry = entry.parent
  end
  self:connect(function(client) starter.new_query(client, entry.target) end)
end

--- Writes the path or the test after the query's cursor, or offers new queries if none is on show.
---@param entry xqlens.Entry
function Split:write(entry)
  local query = self.pane.query
  local window = query and vim.fn.bufwinid(query) or -1
  if window == -1 then
    return self:new_query(entry)
  end
  local encoding = server.encoding(query)
  local position = vim.api.nvim_win_call(window, function() return starter.after_cursor(encoding) end)
  local params = vim.tbl_extend('error', entry.target, { position = position })
  server.channel():request(query, 'xqlens/insertPath', params, function(failure, reply)
    if failure then
      return server.warn(failure)
    end
    local edit = { changes = { [vim.uri_from_bufnr(query)] = reply.edits } }
    if server.apply(query, reply.version, edit) and vim.fn.winbufnr(window) == query then
      vim.api.nvim_win_call(window, function() starter.move_before(reply.cursor, encoding) end)
    end
  end)
end

---@param entry xqlens.Entry
function Split:show_source(entry)
  if not entry.location then
    return server.warn('this line has no place in a file')
  end
  self:connect(function(client) source.show(entry.location, client.offset_encoding, self.pane.query, false) end)
end

function Split:map_keys()
  ---@param keys string
  ---@param description string
  ---@param action fun(self: xqlens.StructureSplit, entry: xqlens.Entry)
  local function map(keys, description, action)
    self.pane:map(keys, description, function()
      local entry = self:entry()
      if entry then
        action(self, entry)
      end
    end)
  end
  self.pane:map_common('xqlens-structure')
  map('<Tab>', 'Open or close', Split.toggle)
  map('<Space>', 'Open or close', Split.toggle)
  map('c', 'Create a query', Split.new_query)
  map('p', 'Show the first node', Split.show_source)
  map('<CR>', 'Write into the query', function(_, entry)
    local action = entry.target and entry.target.path and Split.write or entry.location and Split.show_source
    action = action or Split.toggle
    action(self, entry)
  end)
  map('gy', 'Copy the path or the value', function(_, entry)
    local copied = entry.path and entry.path.path or entry.target and entry.target.value or entry.label
    text.copy(copied, copied)
  end)
  self.pane:map('r', 'Read the files again', function() self:show(self.sources) end)
  self.pane:map('f', 'Find a name', function()
    vim.ui.input({ prompt = 'Name: ', default = self.filter }, function(filter)
      if not (filter and self.pane:is_open()) then
        return
      end
      -- Back in the tree, the path that was found is on show.
      local entry = self:entry()
      local ancestor = filter == '' and entry and entry.parent
      while ancestor do
        self.open[ancestor.key], ancestor = true, ancestor.parent
      end
      self.filter = filter
      self:draw(filter == '' and entry or tree.find(self.roots, filter)[1])
    end)
  end)
end

--- Opens the split and enters it.
---@param query? integer
---@param path? string a file or a folder to show in place of the query's sources
function M.open(query, path)
  if current then
    current.pane:close()
  end
  local self = setmetatable({ path = path, sources = {}, roots = {}, entries = {}, open = {}, filter = '' }, Split)
  current = self
  self.pane = Pane.open({
    name = 'structure',
    query = query,
    width = math.max(40, math.min(70, math.floor(vim.o.columns * 0.4))),
    enter = true,
    refresh = function() self:follow() end,
  })
  self.pane:set({ wrap = false, cursorline = true, winfixwidth = true, winfixheight = false })
  -- A count that the edge cuts would otherwise read as a smaller one.
  self.pane:set({ list = true, listchars = 'extends:…' })
  self:map_keys()
  vim.api.nvim_create_autocmd('BufEnter', {
    group = self.pane.group,
    callback = function(event)
      if event.buf ~= self.pane.query and vim.bo[event.buf].filetype == 'xquery' then
        self.pane.query = event.buf
        if server.client(event.buf) then
          self:follow(true)
        end
      end
    end,
  })
  vim.api.nvim_create_autocmd('BufWritePost', {
    group = self.pane.group,
    callback = function(event)
      if vim.bo[event.buf].filetype == 'xml' then
        self:show(self.sources)
      end
    end,
  })
  if path then
    self:show({ { label = vim.fs.basename(path), source = { uri = vim.uri_from_fname(path) } } })
  else
    self:follow(true)
  end
end

--- The query that the split writes into, if `buffer` is the split's.
---@param buffer integer
---@return integer?
function M.query_of(buffer)
  return current and current.pane.buffer == buffer and current.pane.query or nil
end

return M
