-- The server's log: the lines that it sends, a buffer that shows them, and its level.

local server = require('xqlens.server')

local M = {}

M.LEVELS = { 'off', 'error', 'warn', 'info', 'debug', 'trace' }

local NAME = 'xqlens://log'
--- Once there are twice as many lines, only this many are kept.
local KEPT_LINES = 5000
--- By `lsp.MessageType`. The server sends `debug` and `trace` lines as plain log messages.
local LABELS = { 'error', 'warn', 'info', 'debug' }

---@type integer?
local buffer

---@return integer
local function log_buffer()
  if not (buffer and vim.api.nvim_buf_is_loaded(buffer)) then
    if buffer and vim.api.nvim_buf_is_valid(buffer) then
      vim.api.nvim_buf_delete(buffer, { force = true })
    end
    buffer = vim.api.nvim_create_buf(false, true)
    vim.api.nvim_buf_set_name(buffer, NAME)
    vim.api.nvim_buf_set_lines(buffer, 0, -1, false, { 'The log of xqlens. `:Xqlens log debug` turns it on.' })
    vim.bo[buffer].undolevels = -1
    vim.bo[buffer].modeline = false
    vim.bo[buffer].modifiable = false
    vim.keymap.set('n', 'q', '<Cmd>close<CR>', { buffer = buffer, nowait = true })
  end
  return buffer
end

--- A window whose cursor is on the last line follows the new ones.
---@param params lsp.LogMessageParams
function M.on_message(params)
  local log = log_buffer()
  local count = vim.api.nvim_buf_line_count(log)
  local following = vim.tbl_filter(function(window)
    return vim.api.nvim_win_get_cursor(window)[1] == count
  end, vim.fn.win_findbuf(log))
  local line = ('%s %-5s %s'):format(os.date('%H:%M:%S'), LABELS[params.type] or 'debug', params.message)
  vim.bo[log].modifiable = true
  vim.api.nvim_buf_set_lines(log, -1, -1, false, vim.split(line, '\n'))
  if count > 2 * KEPT_LINES then
    vim.api.nvim_buf_set_lines(log, 0, count - KEPT_LINES, false, {})
  end
  vim.bo[log].modifiable = false
  for _, window in ipairs(following) do
    vim.api.nvim_win_set_cursor(window, { vim.api.nvim_buf_line_count(log), 0 })
  end
end

--- For the servers that run, and for those that start later.
---@param level string
local function set_level(level)
  vim.lsp.config('xqlens', { init_options = { log = level } })
  for _, client in ipairs(vim.lsp.get_clients({ name = 'xqlens' })) do
    -- The notification replaces all options.
    local options = client.settings.xqlens or client.config.init_options or {}
    local settings = { xqlens = vim.tbl_extend('force', options, { log = level }) }
    client:notify('workspace/didChangeConfiguration', { settings = settings })
  end
end

--- Opens the log below the other windows, without entering it.
local function show()
  local log = log_buffer()
  if vim.fn.bufwinid(log) == -1 then
    local window = vim.api.nvim_open_win(log, false, { split = 'below', win = -1, height = 12 })
    vim.wo[window][0].wrap = false
    vim.api.nvim_win_set_cursor(window, { vim.api.nvim_buf_line_count(log), 0 })
  end
end

---@param level string empty to leave it as it is
function M.run(level)
  if level ~= '' then
    if not vim.list_contains(M.LEVELS, level) then
      return server.warn(('there is no log level %s; use one of %s'):format(level, table.concat(M.LEVELS, ', ')))
    end
    set_level(level)
  end
  if level ~= 'off' then
    show()
  end
end

return M
