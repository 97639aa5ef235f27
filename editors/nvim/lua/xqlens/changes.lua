-- What a query would change: a diff that follows the query, and the commands to apply and undo that.

local Pane = require('xqlens.pane')
local operations = require('xqlens.operations')
local server = require('xqlens.server')

local M = {}

--- In bytes.
local LONGEST_DIFF = 16 * 1024 * 1024

---@type xqlens.Pane?
local pane
local applying = server.channel()

--- Notes that the user has these changes in sight, so that `:Xqlens apply` means them.
---@param query integer
---@param token string?
function M.note_seen(query, token)
  vim.b[query].xqlens_seen = token
end

local function refresh()
  local shown = assert(pane)
  if not vim.api.nvim_buf_is_loaded(shown.query) then
    return shown:close()
  end
  local params = { diff = true, maxLength = LONGEST_DIFF }
  shown.channel:request(shown.query, 'xqlens/changes', params, function(failure, reply)
    failure = failure or reply.error
    if failure then
      -- The last diff stays through errors, so that typing does not flicker.
      return shown:title(failure, 'q close')
    end
    shown:fill(vim.split(reply.diff:gsub('\r?\n$', ''), '\r?\n'))
    shown:title(reply.summary .. (reply.more and ', of which the first are shown' or ''), ':Xqlens apply  q close')
    M.note_seen(shown.query, reply.token)
  end)
end

--- Opens the diff beside the query, without entering it.
---@param query integer
function M.preview(query)
  if pane then
    pane:close()
  end
  pane = Pane.open({ name = 'changes', query = query, enter = false, refresh = refresh })
  vim.bo[pane.buffer].filetype = 'diff'
  refresh()
end

---@param query integer
---@param token? string the changes that the user saw; by default those last shown
function M.apply(query, token)
  token = token or vim.b[query].xqlens_seen
  if not token then
    M.preview(query)
    return server.warn('no changes were on show; look at them, and then apply them')
  end
  applying:request(query, 'xqlens/operations', { token = token }, function(failure, reply)
    failure = failure or operations.perform(reply.operations, server.encoding(query))
    if failure then
      return server.warn(failure)
    end
    if pane then
      pane:close()
    end
    local has_edits = vim.iter(reply.operations):any(function(it) return it.action == 'edit' end)
    local advice = (has_edits and ':wall saves, ' or '') .. ':Xqlens undo takes it back'
    vim.notify(('xqlens: applied %s; %s'):format(reply.summary, advice))
  end)
  applying:if_slow(function() server.progress('checking the changes') end)
end

function M.undo()
  local failure = operations.undo()
  if failure then
    return server.warn(failure)
  end
  vim.notify('xqlens: undid the changes')
end

--- The query on show, if `buffer` is that of the diff.
---@param buffer integer
---@return integer?
function M.query_of(buffer)
  return pane and pane.buffer == buffer and pane.query or nil
end

return M
