-- What the picker and the splits share: a read-only window that follows a query.

local server = require('xqlens.server')
local text = require('xqlens.text')

local namespace = vim.api.nvim_create_namespace('xqlens.pane')

--- Pieces of text, and a `note` that is shown after them but is not in the buffer.
---@class xqlens.Line
---@field [integer] xqlens.Piece
---@field note? string
---@field fold? string its fold level, as 'foldexpr' gives it

---@class xqlens.PaneOptions
---@field name string
---@field query? integer
---@field height? integer opens it below all windows
---@field width? integer opens it to the left of all windows
---@field enter boolean
---@field refresh fun() called when the query has been evaluated

---@class xqlens.Pane
---@field query integer the query's buffer
---@field buffer integer
---@field window integer
---@field group integer its autocommands
---@field channel xqlens.Channel
---@field refresh fun()
---@field private bar [string, string?] the last title and keys
local Pane = {}
Pane.__index = Pane

--- With no height or width, it opens beside the current window.
---@param options xqlens.PaneOptions
---@return xqlens.Pane
function Pane.open(options)
  local buffer = vim.api.nvim_create_buf(false, true)
  vim.api.nvim_buf_set_name(buffer, 'xqlens://' .. options.name)
  vim.bo[buffer].bufhidden = 'wipe'
  vim.bo[buffer].modifiable = false
  vim.bo[buffer].modeline = false
  vim.bo[buffer].undolevels = -1
  local place = options.height and { split = 'below', win = -1, height = options.height }
    or options.width and { split = 'left', win = -1, width = options.width }
    or { split = 'right' }
  local self = setmetatable({
    query = options.query,
    buffer = buffer,
    window = vim.api.nvim_open_win(buffer, options.enter, place),
    group = vim.api.nvim_create_augroup('xqlens.' .. options.name, {}),
    channel = server.channel(),
    refresh = options.refresh,
  }, Pane)
  self:set({ number = false, relativenumber = false, spell = false, list = false, winfixheight = true })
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
  vim.api.nvim_create_autocmd('WinResized', {
    group = self.group,
    callback = function() self:title(self.bar[1], self.bar[2]) end,
  })
  self:on('BufWipeout', function()
    self.channel:drop()
    vim.api.nvim_del_augroup_by_id(self.group)
  end)
  self:map('q', 'Close', function()
    self:close()
  end)
end

---@param events string|string[] of its buffer
---@param action fun()
function Pane:on(events, action)
  vim.api.nvim_create_autocmd(events, { group = self.group, buffer = self.buffer, callback = function() action() end })
end

---@param keys string
---@param description string
---@param action fun()
---@param modes? string[]
function Pane:map(keys, description, action, modes)
  vim.keymap.set(modes or 'n', keys, action, { buffer = self.buffer, desc = description, nowait = true })
end

--- Adds the keys that lists and the structure share.
---@param help string the tag that `g?` opens
function Pane:map_common(help)
  self:map('g?', 'Help', function() vim.cmd.help(help) end)
  for keys, command in pairs({ u = 'undo', ['<C-r>'] = 'redo' }) do
    self:map(keys, command .. ' in the query', function()
      if self.query and vim.api.nvim_buf_is_loaded(self.query) then
        vim.api.nvim_buf_call(self.query, function() vim.cmd('silent ' .. command) end)
      end
    end)
  end
end

---@param options table<string, any> for its windows
function Pane:set(options)
  for _, window in ipairs(vim.fn.win_findbuf(self.buffer)) do
    for name, value in pairs(options) do
      vim.wo[window][0][name] = value
    end
  end
end

--- Runs `action` in its window: the current one, if the user has split it.
---@generic T
---@param action fun(): T
---@return T
function Pane:call(action)
  if vim.api.nvim_get_current_buf() == self.buffer then
    self.window = vim.api.nvim_get_current_win()
    return action()
  end
  local windows = vim.fn.win_findbuf(self.buffer)
  self.window = vim.list_contains(windows, self.window) and self.window or windows[1]
  return vim.api.nvim_win_call(self.window, action)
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
---@param title string
---@param keys? string hints with two spaces between them; those before the last give way if there is no room
function Pane:title(title, keys)
  self.bar, title = { title, keys }, text.inline(title)
  local hints = vim.split(keys or '', '  ')
  local room = self:call(function() return vim.fn.winwidth(0) end) - text.width(title) - #'    '
  while #hints > 0 and #table.concat(hints, '  ') > room do
    table.remove(hints, math.max(1, #hints - 1))
  end
  self:set({ winbar = (' %s%%<%%=%s '):format(title:gsub('%%', '%%%%'), table.concat(hints, '  ')) })
end

---@param lines string[]
function Pane:fill(lines)
  vim.api.nvim_buf_clear_namespace(self.buffer, namespace, 0, -1)
  vim.bo[self.buffer].modifiable = true
  vim.api.nvim_buf_set_lines(self.buffer, 0, -1, false, lines)
  vim.bo[self.buffer].modifiable = false
end

--- Fills it with highlighted text.
---@param lines xqlens.Line[]
function Pane:paint(lines)
  local texts, marks, folds = {}, {}, {}
  for number, line in ipairs(lines) do
    local parts, length = {}, 0
    for index, piece in ipairs(line) do
      if piece[2] and piece[1] ~= '' then
        table.insert(marks, { number - 1, length, { end_col = length + #piece[1], hl_group = piece[2] } })
      end
      parts[index], length = piece[1], length + #piece[1]
    end
    if line.note and line.note ~= '' then
      table.insert(marks, { number - 1, 0, { virt_text = { { ' ' .. line.note, 'Comment' } }, hl_mode = 'combine' } })
    end
    texts[number], folds[number] = table.concat(parts):gsub('\n', ' '), line.fold or '0'
  end
  vim.b[self.buffer].xqlens_folds = folds
  self:fill(texts)
  for _, mark in ipairs(marks) do
    vim.api.nvim_buf_set_extmark(self.buffer, namespace, unpack(mark))
  end
end

return Pane
