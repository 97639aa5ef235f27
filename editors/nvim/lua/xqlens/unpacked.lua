-- Shows a compressed file or a member of an archive as read-only text.

local server = require('xqlens.server')

local M = {}

local PREFIX = 'xqlens-packed://'
local PATIENCE_MILLIS = 60 * 1000

--- The path that a URI or a buffer's name stands for, if it is that of a packed file.
---@param uri string
---@return string?
function M.path(uri)
  return vim.startswith(uri, PREFIX) and vim.uri_to_fname('file://' .. uri:sub(#PREFIX + 1)) or nil
end

--- Waits for the reply, since a jump into a buffer needs its lines at once.
---@param uri string
---@param params table
---@return { version: string, bytes?: integer, text?: string }? reply
---@return string? failure
local function ask(uri, params)
  params.textDocument = { uri = uri }
  local failure = 'the server is not running; open a query first'
  -- Each server reads only below its own root.
  for _, client in ipairs(vim.lsp.get_clients({ name = 'xqlens' })) do
    local answer, cause = client:request_sync('xqlens/unpacked', params, PATIENCE_MILLIS)
    if answer and answer.result then
      return answer.result
    end
    failure = answer and answer.err and answer.err.message or cause or failure
  end
  return nil, failure
end

---@param uri string
---@return integer
function M.size(uri)
  return (ask(uri, { maxBytes = 0 }) or {}).bytes or 0
end

--- Fills a buffer that is named by such a URI.
---@param buffer integer
---@param unless? string the version that it holds
function M.read(buffer, unless)
  local uri = vim.api.nvim_buf_get_name(buffer)
  local reply, failure = ask(uri, { unless = unless })
  local options = vim.bo[buffer]
  options.swapfile, options.modeline, options.undolevels = false, false, -1
  if reply and reply.text then
    local text = reply.text:gsub('\r\n?', '\n'):gsub('\n$', '')
    options.readonly, options.modifiable = false, true
    vim.api.nvim_buf_set_lines(buffer, 0, -1, false, vim.split(text, '\n', { plain = true }))
    vim.b[buffer].xqlens_version = reply.version
    if text:find('^%s*<') then
      options.filetype = uri:lower():find('%.html?%f[.%z][^/]*$') and 'html' or 'xml'
    end
  elseif failure then
    server.warn(failure)
  end
  options.readonly, options.modifiable, options.modified = true, false, false
end

--- Reads the file again if it has changed.
---@param buffer integer
function M.refresh(buffer)
  M.read(buffer, vim.b[buffer].xqlens_version)
end

return M
