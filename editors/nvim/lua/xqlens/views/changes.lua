-- What the results split shows for a query that only changes files: a line for each change.

local server = require('xqlens.server')
local source = require('xqlens.source')
local text = require('xqlens.text')

local M = {}

--- How many changes are listed.
M.LIMIT = 500

---@class xqlens.ChangeRow
---@field name string
---@field location? lsp.Location
---@field note? string
---@field before string
---@field removed string
---@field added string
---@field after string

---@param query integer
---@param changes { rows: xqlens.ChangeRow[], more?: boolean }
---@return xqlens.Line[] lines
---@return table<integer, fun()> actions what <CR> does, by line
function M.lines(query, changes)
  local lines, actions = {}, {}
  for _, row in ipairs(changes.rows) do
    local place = row.location and ('%s:%d'):format(row.name, row.location.range.start.line + 1) or row.name
    -- The marks are those of a diff by words, and serve where there are no colours.
    table.insert(lines, {
      { text.inline(place) .. '  ', 'LineNr' },
      { row.note and text.inline(row.note) .. ' ' or '', 'Comment' },
      { row.before },
      { row.removed ~= '' and '[-' .. row.removed .. '-]' or '', 'Removed' },
      { row.added ~= '' and '{+' .. row.added .. '+}' or '', 'Added' },
      { row.after },
    })
    if row.location then
      actions[#lines] = function() source.show(row.location, server.encoding(query), query, true) end
    end
  end
  if changes.more then
    table.insert(lines, { { ('These are the first %d. :Xqlens preview shows them all.'):format(#lines), 'Comment' } })
  end
  return lines, actions
end

return M
