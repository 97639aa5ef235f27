-- The results split: the result of the query last entered, in the view that fits it.

local List = require('xqlens.list')
local change_view = require('xqlens.views.changes')
local changes = require('xqlens.changes')
local empty = require('xqlens.views.empty')
local picking = require('xqlens.picking')
local row_keys = require('xqlens.row_keys')
local server = require('xqlens.server')
local text = require('xqlens.text')

local M = {}

---@class xqlens.ResultView
---@field name string
---@field method string
---@field page integer the rows of a page
---@field window table<string, any> its window options
---@field keys string hints for the window bar
---@field syntax? string
---@field limits fun(total: integer): table how much of each row to ask for
---@field whole? table the same for a row that the user has opened
---@field rows fun(page: table, look: xqlens.Look): xqlens.Row[], string? the rows and their heading

--- What a view needs beside its page.
---@class xqlens.Look
---@field width integer
---@field encoding xqlens.Encoding
---@field is_picking boolean
---@field sort? string
---@field descending? boolean
---@field extra fun(item: xqlens.Listed): xqlens.Extra

--- What the user has asked to see more of in one row.
---@alias xqlens.Extra { whole?: table, before?: xqlens.Passage[], after?: xqlens.Passage[], reach?: integer }

---@class xqlens.Overview
---@field version integer
---@field total integer
---@field views string[]
---@field best string
---@field pickStep? string
---@field picked? integer
---@field empty? xqlens.Reason[]
---@field changes? { summary: string, count: integer, token: string }

M.VIEWS = { 'table', 'reading', 'xml', 'text' }
local PLAIN_WINDOW = {
  linebreak = false,
  breakindent = false,
  cursorline = false,
  list = false,
  foldmethod = 'manual',
  foldenable = false,
}

---@class xqlens.Results
---@field list xqlens.List
---@field overview? xqlens.Overview
---@field fitting? string the view that fits the last result that had rows
---@field chosen table<string, string> the user's view in place of each that fits
---@field wish? string a view that the user has just asked for
---@field view? xqlens.ResultView
---@field is_picking boolean it lists the candidates for picks, in place of the result
---@field sort? string
---@field descending? boolean
---@field has_sources boolean whether the table has source columns
---@field drawn? { view: xqlens.ResultView, params: table, page: table, is_picking: boolean } the rows on show
---@field extras table<string, xqlens.Extra>
---@field actions table<integer, fun()> what <CR> does on the lines of an empty result
local Results = {}
Results.__index = Results

---@type xqlens.Results?
local current

---@param query integer
function Results:follow(query)
  self.list.query, self.list.filter, self.list.picked_only = query, '', false
  self.overview, self.fitting, self.view, self.drawn, self.sort, self.descending = nil, nil, nil, nil, nil, nil
  self.chosen, self.extras, self.actions, self.is_picking, self.has_sources = {}, {}, {}, false, false
  self.list.channel:drop()
  self.list:clear({})
  self:title('')
end

--- The views that `<` and `>` go through.
---@return string[]
function Results:views()
  return vim.tbl_filter(function(name)
    if name == 'text' then
      return not self.is_picking and self.list.filter == ''
    end
    return name == self.view.name or vim.list_contains(self.overview.views, name)
  end, M.VIEWS)
end

---@param state string
---@param hint? string for when no rows are on show
function Results:title(state, hint)
  local names = vim.tbl_map(function(name)
    return name == self.view.name and '[' .. name .. ']' or name
  end, self.drawn and self:views() or {})
  local keys = #names > 0 and ('%s  < > view  %s  g? keys'):format(table.concat(names, ' '), self.view.keys) or hint
  self.list:title(vim.fs.basename(vim.fn.bufname(self.list.query)) .. ': ' .. state, keys)
end

--- Draws the last page again.
---@param first? integer the place of its first row, unless it has just come
function Results:draw(first)
  local rows, heading = self.drawn.view.rows(self.drawn.page, {
    width = self.list:call(function() return vim.fn.winwidth(0) - vim.fn.getwininfo(vim.fn.win_getid())[1].textoff end),
    encoding = self.list.encoding,
    is_picking = self.drawn.is_picking,
    sort = self.drawn.params.sort,
    descending = self.drawn.params.descending,
    extra = function(item) return self:extra(item) end,
  })
  self.list:draw(rows, heading, first)
end

---@param item xqlens.Listed
---@return xqlens.Extra
function Results:extra(item)
  local key = ('%s %d %s'):format(self.drawn.view.name, item.index, item.id or '')
  self.extras[key] = self.extras[key] or {}
  return self.extras[key]
end

---@param overview xqlens.Overview
function Results:choose_view(overview)
  -- A pick changes the result, but should not change the view under the user's hands.
  if not (self.is_picking and self.fitting) then
    self.fitting = vim.list_contains(M.VIEWS, overview.best) and overview.best or 'xml'
  end
  if self.wish then
    self.chosen[self.fitting], self.wish = self.wish ~= 'auto' and self.wish or nil, nil
  end
  local name = self.chosen[self.fitting] or self.fitting
  -- The text view has neither a filter nor picks.
  if name == 'text' and (self.is_picking or self.list.filter ~= '') then
    name = 'xml'
  end
  local view = require('xqlens.views.' .. name)
  if view ~= self.view then
    local _, place = self.list:current()
    local is_same_order = self.drawn and self.list.filter == '' and not self.sort
    self.view, self.list.limit = view, view.page
    self.list:rewind(is_same_order and place - place % view.page or 0, is_same_order and place or 0)
  end
end

--- The list as the server's requests name it.
---@return table
function Results:params()
  local params = { filter = self.list.filter }
  if self.is_picking then
    params.step, params.candidates, params.pickedOnly = self.overview.pickStep, true, self.list.picked_only
  end
  if self.view.name == 'table' then
    params.sort, params.descending, params.source = self.sort, self.descending, self.has_sources or nil
    -- An ID holds the name of its file, so that name would match every row.
    params.filterIds = false
  end
  return params
end

function Results:load_rows()
  local list, view, params = self.list, self.view, self:params()
  local limits = view.limits(self.is_picking and math.huge or self.overview.total)
  list:fetch(view.method, vim.tbl_extend('error', params, limits), function(failure, page)
    if not page then
      return self:title(failure or '')
    end
    if not self.drawn or self.drawn.view ~= view then
      list:set(vim.tbl_extend('force', PLAIN_WINDOW, view.window))
      vim.bo[list.buffer].syntax = view.syntax or ''
    end
    self.drawn, self.actions = { view = view, params = params, page = page, is_picking = self.is_picking }, {}
    self:draw()
    local picks = self.is_picking and not list.picked_only and (', %d picked'):format(self.overview.picked or 0) or ''
    local searched = page.searched and (' in the first %s'):format(text.numeral(page.searched)) or ''
    local changed = self.overview.changes and ' · ' .. self.overview.changes.summary or ''
    self:title(list:extent(self.is_picking and 'candidate' or nil) .. searched .. picks .. changed)
  end)
  list.channel:if_slow(function() self:title('loading…') end)
end

--- Shows sentences in place of rows.
---@param lines xqlens.Line[]
---@param actions table<integer, fun()>
function Results:say(lines, actions)
  self.drawn, self.actions = nil, actions
  self.list:set(vim.tbl_extend('force', PLAIN_WINDOW, { wrap = true, linebreak = true, breakindent = true }))
  vim.bo[self.list.buffer].syntax = ''
  self.list:clear(lines)
end

function Results:load_changes()
  local list = self.list
  list.channel:request(list.query, 'xqlens/changes', { limit = change_view.LIMIT }, function(failure, reply)
    if failure or reply.error or not vim.api.nvim_buf_is_loaded(list.query) then
      return self:title(failure or reply.error or '')
    end
    self:say(change_view.lines(list.query, reply))
    self:title(reply.summary, (self.overview.pickStep and 'c pick  ' or '') .. 'D diff  :Xqlens apply')
    changes.note_seen(list.query, reply.token)
  end)
end

function Results:refresh()
  local list = self.list
  if not vim.api.nvim_buf_is_loaded(list.query) then
    return list:close()
  end
  if vim.b[list.query].xqlens_state == 'running' then
    self:title('running…')
  end
  list.channel:request(list.query, 'xqlens/overview', {}, function(failure, overview)
    if not vim.api.nvim_buf_is_loaded(list.query) then
      return list:close()
    elseif failure or overview.error then
      -- The last sound result stays through errors, so that typing does not flicker.
      if not self.drawn and not (self.overview and self.overview.changes) then
        self:say({ { { text.inline(failure or overview.error), 'DiagnosticError' } } }, {})
      end
      return self:title(failure or overview.error)
    end
    if not overview.pickStep then
      self.is_picking, list.picked_only = false, false
    end
    if self.overview and self.overview.version ~= overview.version and not self.is_picking then
      self.extras = {}
    end
    self.overview = overview
    if overview.total > 0 or self.is_picking then
      self:choose_view(overview)
      return self:load_rows()
    end
    if overview.changes and overview.changes.count > 0 then
      return self:load_changes()
    end
    self:say(empty.lines(list.query, overview))
    local has_fix = vim.iter(overview.empty or {}):any(function(reason) return #reason.fixes > 0 end)
    self:title(overview.changes and overview.changes.summary or '0 items', has_fix and '<CR> applies a fix' or nil)
  end)
end

---@param is_picking boolean
---@return boolean whether anything can be picked
function Results:set_picking(is_picking)
  if not (self.overview and self.overview.pickStep) then
    server.warn('no stored nodes lead to this result, so nothing can be picked')
    return false
  end
  self.is_picking, self.list.picked_only = is_picking, is_picking and self.list.picked_only
  -- Without picks, the candidates are usually the rows on show.
  if (self.overview.picked or 0) > 0 then
    self.list:rewind()
  end
  self:refresh()
  return true
end

--- The list to pick from. The first key turns picking on, and picks too if the rows on show are the candidates.
---@return table?
function Results:prepare_pick()
  local drawn, row = self.drawn, self.list.rows[1]
  if drawn and drawn.is_picking then
    return vim.tbl_extend('error', drawn.params, { list = drawn.view.name })
  end
  local are_candidates = row and row.item.name and row.item.selected ~= nil and (self.overview.picked or 0) == 0
  if self:set_picking(true) and are_candidates then
    return vim.tbl_extend('error', self:params(), { list = drawn.view.name })
  end
end

function Results:map_keys()
  local list = self.list
  picking.map_keys(list, function() return self:prepare_pick() end)
  row_keys.map(self)
  list:map('c', 'List the candidates for picks, or the result', function() self:set_picking(not self.is_picking) end)
  list:map('P', 'List only the picked rows, or all again', function()
    if self.is_picking or self:set_picking(true) then
      list.picked_only = not list.picked_only
      list:restart()
    end
  end)
  list:map('D', 'Show the diff of the changes', function()
    local window = vim.fn.bufwinid(list.query)
    vim.api.nvim_win_call(window > 0 and window or 0, function() changes.preview(list.query) end)
  end)
  list:map('<CR>', 'Jump to the source, or apply the fix', function()
    local action = self.actions[vim.fn.line('.')]
    if action then
      return action()
    end
    list:show_source(true)
  end)
  for keys, by in pairs({ ['<'] = -1, ['>'] = 1 }) do
    list:map(keys, by > 0 and 'Next view' or 'Previous view', function()
      if self.drawn then
        local views = self:views()
        self.wish = views[(vim.fn.index(views, self.wish or self.view.name) + by) % #views + 1]
        self:refresh()
      end
    end)
  end
end

---@param query integer
---@return xqlens.Results
local function open(query)
  local self = setmetatable({}, Results)
  self.list = List.open({
    name = 'results',
    query = query,
    height = math.max(3, math.floor(vim.o.lines / 3)),
    enter = false,
    refresh = function() self:refresh() end,
  }, 1)
  self.list:set({ foldexpr = 'get(b:xqlens_folds, v:lnum - 1, 0)', foldlevel = 99, foldtext = '' })
  self:follow(query)
  self:map_keys()
  vim.api.nvim_create_autocmd('BufEnter', {
    group = self.list.group,
    callback = function(event)
      if event.buf ~= self.list.query and vim.bo[event.buf].filetype == 'xquery' then
        self:follow(event.buf)
        if server.client(event.buf) then
          self:refresh()
        end
      end
    end,
  })
  vim.api.nvim_create_autocmd('VimResized', {
    group = self.list.group,
    callback = function()
      if self.drawn then
        self:draw(self.list.first)
      end
    end,
  })
  return self
end

--- The split, if it is open on this query.
---@param query integer
---@return xqlens.Results?
function M.of(query)
  return current and current.list:is_open() and current.list.query == query and current or nil
end

--- Opens the split without entering it. Without a view, it closes the split if that is open.
---@param query integer
---@param view string one of `M.VIEWS`, `auto`, or empty
function M.toggle(query, view)
  if view ~= '' and view ~= 'auto' and not vim.list_contains(M.VIEWS, view) then
    return server.warn(('there is no view %s; use one of auto, %s'):format(view, table.concat(M.VIEWS, ', ')))
  end
  if not (current and current.list:is_open()) then
    current = open(query)
  elseif view == '' then
    return current.list:close()
  end
  current.wish = view ~= '' and view or nil
  current:refresh()
end

--- Opens the split on a query that has just been created. Its first evaluation fills it.
---@param query integer
function M.open_for_new(query)
  if not (current and current.list:is_open()) then
    current = open(query)
  end
end

--- The query on show, if `buffer` is the split's.
---@param buffer integer
---@return integer?
function M.query_of(buffer)
  return current and current.list.buffer == buffer and current.list.query or nil
end

return M
