-- A read-only text beside a query, which follows it as it changes: its translation or its plan.

local Pane = require('xqlens.pane')

local M = {}

---@alias xqlens.View 'translate'|'explain'

local TITLES = { translate = 'standard XQuery', explain = 'the plan' }

---@type table<xqlens.View, xqlens.Pane>
local panes = {}
--- The views that have shown a text since they opened.
---@type table<xqlens.View, boolean>
local has_shown = {}

---@param reply { text: string, warnings?: { message: string }[] }
---@return string[]
local function lines_of(reply)
  local lines = vim.split(reply.text, '\r?\n')
  for _, warning in ipairs(reply.warnings or {}) do
    local message = warning.message:gsub('%(:', '( :'):gsub(':%)', ': )'):gsub('%c', ' ')
    table.insert(lines, ('(: Warning: %s :)'):format(message))
  end
  return lines
end

---@param view xqlens.View
local function refresh(view)
  local pane = panes[view]
  if not vim.api.nvim_buf_is_loaded(pane.query) then
    return pane:close()
  end
  pane.channel:request(pane.query, 'xqlens/' .. view, {}, function(failure, reply)
    failure = failure or reply.error
    local is_first = not has_shown[view]
    local lines = failure and vim.split(failure, '\n') or lines_of(reply)
    has_shown[view] = has_shown[view] or not failure
    pane:fill(lines)
    pane:title(TITLES[view] .. (failure and ': not available' or ''), 'q close')
    if is_first and not failure and vim.api.nvim_win_is_valid(pane.window) then
      vim.api.nvim_win_call(pane.window, function()
        vim.fn.winrestview({ lnum = (reply.line or 0) + 1, topline = (reply.line or 0) + 1 })
      end)
    end
  end)
end

--- Opens a view of the query without entering it, in place of any such view of another.
---@param view xqlens.View
---@param query integer
function M.show(view, query)
  if panes[view] then
    panes[view]:close()
  end
  has_shown[view] = false
  panes[view] = Pane.open({
    name = view,
    query = query,
    enter = false,
    refresh = function() refresh(view) end,
  })
  -- Not the file type, which would start the server on it.
  vim.bo[panes[view].buffer].syntax = view == 'translate' and 'xquery' or ''
  refresh(view)
end

--- The query on show, if `buffer` is that of a view.
---@param buffer integer
---@return integer?
function M.query_of(buffer)
  for _, pane in pairs(panes) do
    if pane.buffer == buffer then
      return pane.query
    end
  end
end

return M
