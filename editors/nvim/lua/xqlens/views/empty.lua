-- What the results split shows for an empty result: the reasons, and their fixes.

local server = require('xqlens.server')
local source = require('xqlens.source')
local text = require('xqlens.text')

local M = {}

---@class xqlens.Reason
---@field message string
---@field range lsp.Range
---@field fixes { title: string, edit: lsp.WorkspaceEdit }[]

---@param query integer
---@param overview xqlens.Overview
---@return xqlens.Line[] lines
---@return table<integer, fun()> actions what <CR> does, by line
function M.lines(query, overview)
  local lines, actions = {}, {}
  for _, reason in ipairs(overview.empty or {}) do
    local place = { ('Line %d: '):format(reason.range.start.line + 1), 'LineNr' }
    table.insert(lines, { place, { text.inline(reason.message), 'DiagnosticWarn' } })
    actions[#lines] = function()
      source.show({ uri = vim.uri_from_bufnr(query), range = reason.range }, server.encoding(query), query, true)
    end
    for _, fix in ipairs(reason.fixes) do
      table.insert(lines, { { '  Fix: ', 'DiagnosticOk' }, { text.inline(fix.title) } })
      actions[#lines] = function() server.apply(query, overview.version, fix.edit) end
    end
  end
  return lines, actions
end

return M
