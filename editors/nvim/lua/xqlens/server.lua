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

--- Where a stored node is. A value that the query made has none of these.
---@class xqlens.Origin
---@field id? string
---@field file? string
---@field location? lsp.Location

---@class xqlens.Listed: xqlens.Origin
---@field index integer its place before any filter or sort
---@field name? string
---@field score? number
---@field selected? boolean

---@class xqlens.Item: xqlens.Listed
---@field preview string
---@field matches? [integer, integer][]

---@class xqlens.Cell: xqlens.Origin
---@field text string
---@field selected? boolean

---@alias xqlens.State 'running'|'done'|'paused'|'failed'

local NOT_RUNNING = 'the server is not running; see :checkhealth xqlens'
local START_POLL_MILLIS = 20
local SLOW_MILLIS = 500

---@param message string
function M.warn(message)
  vim.notify('xqlens: ' .. message, vim.log.levels.WARN)
end

--- A line that the next message replaces.
---@param activity string
function M.progress(activity)
  vim.api.nvim_echo({ { ('xqlens: %s…'):format(activity) } }, false, {})
end

---@param buffer integer
---@return vim.lsp.Client?
function M.client(buffer)
  return vim.lsp.get_clients({ name = 'xqlens', bufnr = buffer })[1]
end

---@param buffer integer
---@return xqlens.Encoding
function M.encoding(buffer)
  return (M.client(buffer) or {}).offset_encoding or 'utf-8'
end

--- Gives the server that a query at this file or folder would have, and starts it if need be.
---@param path string absolute
---@param on_ready fun(client: vim.lsp.Client)
function M.connect(path, on_ready)
  local config = vim.deepcopy(vim.lsp.config.xqlens)
  if type(config.cmd) == 'table' and vim.fn.executable(config.cmd[1]) == 0 then
    return M.warn(('cannot find the server %s. %s'):format(config.cmd[1], require('xqlens.install').advice))
  end
  ---@param id? integer
  local function await(id)
    local client = id and vim.lsp.get_client_by_id(id)
    if not client or client:is_stopped() then
      M.warn(NOT_RUNNING)
    elseif client.initialized then
      on_ready(client)
    else
      vim.defer_fn(function() await(id) end, START_POLL_MILLIS)
    end
  end
  ---@param root? string
  local function start(root)
    config.root_dir = root
    await(vim.lsp.start(config, { attach = false, reuse_client = config.reuse_client }))
  end
  if type(config.root_dir) == 'function' then
    return config.root_dir(vim.fn.bufadd(path), vim.schedule_wrap(start))
  end
  start(config.root_dir or vim.fs.root(path, config.root_markers or {}))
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
    return on_reply(NOT_RUNNING)
  end
  params = vim.tbl_extend('error', params, { textDocument = { uri = vim.uri_from_bufnr(buffer) } })
  self:send(client, method, params, on_reply, buffer)
end

--- A request that need not be about a query.
---@param client vim.lsp.Client
---@param method string
---@param params table
---@param on_reply fun(failure: string?, reply: any)
---@param buffer? integer the query, whose last edits the server must have first
function Channel:send(client, method, params, on_reply, buffer)
  self:drop()
  local is_wanted = true
  local is_sent, id = client:request(method, params, function(failure, reply)
    if is_wanted then
      self.cancel = nil
      on_reply(failure and failure.message, reply)
    end
  end, buffer)
  if not is_sent then
    return on_reply(NOT_RUNNING)
  end
  self.cancel = function()
    is_wanted = false
    if id and client.requests[id] then
      client:cancel_request(id)
    end
  end
end

--- Runs `action` if the last request keeps the user waiting.
---@param action fun()
function Channel:if_slow(action)
  local request = self.cancel
  vim.defer_fn(function()
    if request and self.cancel == request then
      action()
    end
  end, SLOW_MILLIS)
end

---@param buffer integer the query
---@param name string
---@param fields? table
function M.execute(buffer, name, fields)
  local client = M.client(buffer)
  if not client then
    return M.warn(NOT_RUNNING)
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

--- Edits from outside a buffer's window would otherwise merge into one undo step.
---@param buffer integer
local function start_undo_step(buffer)
  vim.api.nvim_buf_call(buffer, function()
    vim.cmd('let &l:undolevels = &l:undolevels')
  end)
end

--- Applies an edit from a reply as one undo step, unless the query has changed since.
---@param buffer integer the query
---@param version integer
---@param edit lsp.WorkspaceEdit
---@return boolean applied
function M.apply(buffer, version, edit)
  if not vim.api.nvim_buf_is_loaded(buffer) or vim.lsp.util.buf_versions[buffer] > version then
    M.warn('the query has changed; try again')
    return false
  end
  start_undo_step(buffer)
  vim.lsp.util.apply_workspace_edit(edit, M.encoding(buffer))
  return true
end

--- Makes each pick an undo step.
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
      start_undo_step(buffer)
    end
  end
  return vim.lsp.handlers['workspace/applyEdit'](failure, params, context)
end

return M
