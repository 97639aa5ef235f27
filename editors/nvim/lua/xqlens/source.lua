-- Shows a stored node in its file, and finds the windows for files and queries.

local server = require('xqlens.server')
local unpacked = require('xqlens.unpacked')

local M = {}

--- Neovim reads a whole file before it shows any of it.
local LARGE_BYTES = 100 * 1000 * 1000

---@param window integer
---@return boolean
local function is_for_files(window)
  return vim.api.nvim_win_get_config(window).relative == ''
    and vim.bo[vim.api.nvim_win_get_buf(window)].buftype == ''
    and not vim.wo[window].winfixbuf
end

--- As `vim.uri_to_bufnr`, but a new buffer gets a name from the working directory, as one that the user opens does.
---@param uri string
---@return integer
function M.buffer(uri)
  local path = vim.uri_to_fname(uri)
  local name = vim.fn.fnamemodify(path, ':.')
  return vim.fn.bufadd(vim.startswith(name, '~') and path or name)
end

--- A window of this tab page for files: the query's, the current one, the previous one, or any.
---@param query? integer
---@return integer?
function M.main_window(query)
  local windows = { query and vim.fn.bufwinid(query) or -1, vim.fn.win_getid(), vim.fn.win_getid(vim.fn.winnr('#')) }
  return vim.iter(vim.list_extend(windows, vim.api.nvim_tabpage_list_wins(0))):find(function(window)
    return window > 0 and is_for_files(window)
  end)
end

--- Shows a buffer in the window of the last jump if that is still free, else in an empty one or beside the query.
---@param buffer integer
---@param query? integer
---@return integer window
local function show_buffer(buffer, query)
  local window, main = vim.t.xqlens_source_window, M.main_window(query)
  local is_free = window and vim.list_contains(vim.api.nvim_tabpage_list_wins(0), window) and is_for_files(window)
    and vim.bo[vim.api.nvim_win_get_buf(window)].filetype ~= 'xquery'
  if vim.fn.bufwinid(buffer) ~= -1 then
    return vim.fn.bufwinid(buffer)
  elseif is_free then
    vim.api.nvim_win_set_buf(window, buffer)
  elseif main and vim.fn.bufname(vim.fn.winbufnr(main)) == '' and not vim.bo[vim.fn.winbufnr(main)].modified then
    window = main
    vim.api.nvim_win_set_buf(window, buffer)
  else
    window = vim.api.nvim_open_win(buffer, false, { split = 'right', win = main or 0 })
  end
  vim.t.xqlens_source_window = window
  return window
end

--- Puts the cursor of the current window on a position, or as near as the text now allows.
---@param position lsp.Position
---@param encoding xqlens.Encoding
function M.move_to(position, encoding)
  local line = math.min(position.line + 1, vim.fn.line('$'))
  local column = vim.str_byteindex(vim.fn.getline(line), encoding, position.character, false)
  vim.api.nvim_win_set_cursor(0, { line, column })
end

---@param location lsp.Location
---@param encoding xqlens.Encoding
---@param query? integer
---@param focus boolean whether the cursor goes there
function M.show(location, encoding, query, focus)
  local buffer = M.buffer(location.uri)
  local function show()
    local ok, window = pcall(show_buffer, buffer, query)
    if not ok then
      return server.warn(tostring(window))
    end
    vim.bo[buffer].buflisted = true
    vim.api.nvim_win_call(window, function()
      vim.cmd("normal! m'")
      M.move_to(location.range.start, encoding)
      vim.cmd('normal! zvzz')
    end)
    if focus then
      vim.api.nvim_set_current_win(window)
    elseif vim.bo[buffer].filetype ~= 'xquery' then
      -- Only the current window shows its cursor.
      vim.wo[window][0].cursorline = true
    end
  end
  local size = 0
  if not unpacked.path(location.uri) then
    size = (vim.uv.fs_stat(vim.uri_to_fname(location.uri)) or {}).size or 0
  elseif vim.api.nvim_buf_is_loaded(buffer) then
    unpacked.refresh(buffer)
  else
    size = unpacked.size(location.uri)
  end
  if size < LARGE_BYTES or vim.api.nvim_buf_is_loaded(buffer) then
    return show()
  end
  local prompt = ('The file has %d MB. The reading view shows a node without opening it.'):format(size / 1e6)
  vim.ui.select({ 'Open the file' }, { prompt = prompt }, function(choice)
    if choice then
      show()
    end
  end)
end

return M
