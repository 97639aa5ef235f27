-- What the picker and the splits share: a read-only, paged window that follows a query.

local server = require('xqlens.server')

---@class xqlens.Pane
---@field query integer the query's buffer
---@field buffer integer
---@field window integer
---@field group integer its autocommands
---@field channel xqlens.Channel
---@field limit integer
---@field offset integer
---@field total integer
---@field refresh fun()
local Pane = {}
Pane.__index = Pane

--- It opens below all windows if it has a height, and else beside the current one.
---@param options { name: string, query: integer, limit: integer, height?: integer, enter: boolean, refresh: fun() }
---@return xqlens.Pane
function Pane.open(options)
  local buffer = vim.api.nvim_create_buf(false, true)
  vim.api.nvim_buf_set_name(buffer, 'xqlens://' .. options.name)
  vim.bo[buffer].bufhidden = 'wipe'
  vim.bo[buffer].modifiable = false
  vim.bo[buffer].undolevels = -1
  local place = options.height and { split = 'below', win = -1, height = options.height } or { split = 'right' }
  local window = vim.api.nvim_open_win(buffer, options.enter, place)
  local look = { number = false, relativenumber = false, spell = false, list = false, winfixheight = true }
  for name, value in pairs(look) do
    vim.wo[window][0][name] = value
  end
  local self = setmetatable({
    query = options.query,
    buffer = buffer,
    window = window,
    group = vim.api.nvim_create_augroup('xqlens.' .. options.name, {}),
    channel = server.channel(),
    limit = options.limit,
    offset = 0,
    total = 0,
    refresh = options.refresh,
  }, Pane)
  self:title('')
  self:listen()
  return self
end

---@private
function Pane:listen()
  vim.api.nvim_create_autocmd('User', {
    group = self.group,
    pattern = 'XqlensStatus',
    callback = function(event)
      if event.data.buffer == self.query then
        self.refresh()
      end
    end,
  })
  vim.api.nvim_create_autocmd('BufWipeout', {
    group = self.group,
    buffer = self.buffer,
    callback = function()
      self.channel:drop()
      vim.api.nvim_del_augroup_by_id(self.group)
    end,
  })
  self:map('q', 'Close', function()
    self:close()
  end)
  for keys, by in pairs({ [']]'] = self.limit, ['[['] = -self.limit }) do
    self:map(keys, by > 0 and 'Next page' or 'Previous page', function()
      if self.offset + by >= 0 and self.offset + by < self.total then
        self.offset = self.offset + by
        vim.api.nvim_win_set_cursor(0, { 1, 0 })
        self.refresh()
      end
    end)
  end
end

---@param keys string
---@param description string
---@param action fun()
---@param modes? string[]
function Pane:map(keys, description, action, modes)
  vim.keymap.set(modes or 'n', keys, action, { buffer = self.buffer, desc = description, nowait = true })
end

---@return boolean
function Pane:is_open()
  return vim.api.nvim_buf_is_valid(self.buffer)
end

function Pane:close()
  if self:is_open() then
    vim.api.nvim_buf_delete(self.buffer, { force = true })
  end
end

--- Sets the window bar. It would evaluate `%{...}` in a query's or a document's text.
---@param text string
---@param keys? string
function Pane:title(text, keys)
  local bar = (' %s%%<%%=%s '):format(text:gsub('%c', ' '):gsub('%%', '%%%%'), keys or '')
  for _, window in ipairs(vim.fn.win_findbuf(self.buffer)) do
    vim.wo[window][0].winbar = bar
  end
end

---@param lines string[]
function Pane:fill(lines)
  vim.bo[self.buffer].modifiable = true
  vim.api.nvim_buf_set_lines(self.buffer, 0, -1, false, lines)
  vim.bo[self.buffer].modifiable = false
end

--- Asks for the current page, or the last one if the list has become shorter than that.
---@param method string
---@param params table
---@param on_page fun(failure: string?, items: any[]?, columns: string[]?)
function Pane:fetch(method, params, on_page)
  local paged = vim.tbl_extend('error', params, { offset = self.offset, limit = self.limit })
  self.channel:request(self.query, method, paged, function(failure, page)
    failure = failure or page.error
    if failure then
      return on_page(failure)
    end
    self.total = page.total
    if self.offset > 0 and self.offset >= page.total then
      self.offset = math.max(0, math.ceil(page.total / self.limit) - 1) * self.limit
      return self:fetch(method, params, on_page)
    end
    on_page(nil, page.items or page.rows, page.columns)
  end)
end

--- Such as `3 items` or `101–200 of 412`.
---@param noun? string what is listed, if not items
---@return string
function Pane:extent(noun)
  if self.total <= self.limit then
    return ('%d %s%s'):format(self.total, noun or 'item', self.total == 1 and '' or 's')
  end
  return ('%d–%d of %d'):format(self.offset + 1, math.min(self.offset + self.limit, self.total), self.total)
end

return Pane
