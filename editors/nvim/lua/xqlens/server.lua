-- Requests and commands to the server, and what it reports back.

local M = {}

---@class xqlens.Step
---@field id string
---@field kind string
---@field range lsp.Range
---@field text string
---@field summary string
---@field selectable boolean
---@field tuples? boolean
---@field judged? boolean
---@field error? string

---@class xqlens.Item
---@field id? string
---@field name? string
---@field score? number
---@field preview string
---@field matches? [integer, integer][]
---@field selected boolean
---@field location? lsp.Location

---@class xqlens.Cell
---@field text string
---@field id? string
---@field selected? boolean
---@field location? lsp.Location

---@alias xqlens.State 'running'|'done'|'paused'|'failed'

---@param message string
function M.warn(message)
  vim.notify('xqlens: ' .. message, vim.log.levels.WARN)
end

---@param buffer integer
---@return vim.lsp.Client?
function M.client(buffer)
  return vim.lsp.get_clients({ name = 'xqlens', bufnr = buffer })[1]
end

--- Neovim only logs a server that it cannot find.
function M.warn_if_missing()
  local is_enabled = not vim.lsp.is_enabled or vim.lsp.is_enabled('xqlens') -- New in 0.11.2.
  local cmd = vim.lsp.config.xqlens.cmd
  if is_enabled and type(cmd) == 'table' and vim.fn.executable(cmd[1]) == 0 then
    local message = ('xqlens: cannot find the server %s. %s'):format(cmd[1], require('xqlens.install').advice)
    vim.schedule(function()
      vim.notify_once(message, vim.log.levels.WARN)
    end)
  end
end

--- Requests of which only the last one counts.
---@class xqlens.Channel
---@field private cancel? fun()
local Channel = {}
Channel.__index = Channel

---@return xqlens.Channel
function M.channel()
  return setmetatable({}, Channel)
end

function Channel:drop()
  if self.cancel then
    self.cancel()
    self.cancel = nil
  end
end

---@param buffer integer the query
---@param method string
---@param params table without `textDocument`
---@param on_reply fun(failure: string?, reply: any)
function Channel:request(buffer, method, params, on_reply)
  self:drop()
  local client = M.client(buffer)
  if not client then
    return on_reply('the server is not running; see :checkhealth xqlens')
  end
  local is_wanted = true
  params = vim.tbl_extend('error', params, { textDocument = { uri = vim.uri_from_bufnr(buffer) } })
  local _, id = client:request(method, params, function(failure, reply)
    if is_wanted then
      self.cancel = nil
      on_reply(failure and failure.message, reply)
    end
  end, buffer)
  self.cancel = function()
    is_wanted = false
    if id and client.requests[id] then
      client:cancel_request(id)
    end
  end
end

---@param buffer integer the query
---@param name string
---@param fields? table
function M.execute(buffer, name, fields)
  local client = M.client(buffer)
  if not client then
    return M.warn('the server is not running; see :checkhealth xqlens')
  end
  local argument = vim.tbl_extend('error', fields or {}, { uri = vim.uri_from_bufnr(buffer) })
  local params = { command = 'xqlens.' .. name, arguments = { argument } }
  client:request('workspace/executeCommand', params, function(failure)
    if failure then
      M.warn(failure.message)
    end
  end, buffer)
end

---@param status { uri: string, state: xqlens.State }
function M.on_status(status)
  local buffer = vim.uri_to_bufnr(status.uri)
  if not M.client(buffer) then
    return
  end
  -- Not in `on_attach`, which a user's own would replace.
  if not vim.b[buffer].xqlens_state and vim.g.xqlens_inlay_hints ~= false then
    vim.lsp.inlay_hint.enable(true, { bufnr = buffer })
  end
  vim.b[buffer].xqlens_state = status.state
  vim.api.nvim_exec_autocmds('User', { pattern = 'XqlensStatus', modeline = false, data = { buffer = buffer } })
end

--- Makes each pick an undo step. Edits from outside a buffer's window would otherwise merge.
---@param failure lsp.ResponseError?
---@param params lsp.ApplyWorkspaceEditParams
---@param context lsp.HandlerContext
function M.on_edit(failure, params, context)
  for _, change in ipairs(params.edit.documentChanges or {}) do
    -- A file that the edit creates has no version.
    local version = change.textDocument and change.textDocument.version
    if type(version) == 'number' then
      local buffer = vim.uri_to_bufnr(change.textDocument.uri)
      -- Neovim skips an outdated edit, yet reports it as applied. Told the truth, the server retries.
      if vim.lsp.util.buf_versions[buffer] > version then
        return { applied = false }
      end
      vim.api.nvim_buf_call(buffer, function()
        vim.cmd('let &l:undolevels = &l:undolevels')
      end)
    end
  end
  return vim.lsp.handlers['workspace/applyEdit'](failure, params, context)
end

return M
