-- The keys that pick rows of a list, and their tick boxes.

local server = require('xqlens.server')

local M = {}

vim.api.nvim_set_hl(0, 'XqlensPicked', { link = 'DiagnosticOk', default = true })

--- Round brackets write `judgeRel`, and square ones `mf:select`. A row that cannot be picked gets spaces.
---@param selected? boolean
---@param judged? boolean
---@return xqlens.Piece
function M.box(selected, judged)
  if selected then
    return { judged and '(*) ' or '[x] ', 'XqlensPicked' }
  end
  return { selected == nil and '    ' or judged and '( ) ' or '[ ] ' }
end

--- One edit of the query.
---@param list xqlens.List
---@param shown table the list on show, as `xqlens.pickMany` takes it
---@param picked? boolean without it, the one row is toggled
local function pick_rows(list, shown, picked)
  local rows, place = list:take_selection()
  if not vim.iter(rows):any(function(row) return row.item.selected ~= nil end) then
    return server.warn('this row cannot be picked')
  end
  -- IDs are safer than places: an earlier pick, still on its way, may change the ranking.
  local nodes = vim.iter(rows):map(function(row) return row.node end):totable()
  if #nodes < #rows then
    picked = picked or (picked == nil and not rows[1].item.selected)
    local range = { offset = place, limit = #rows, picked = picked }
    server.execute(list.query, 'pickMany', vim.tbl_extend('error', shown, range))
  elseif picked == nil then
    server.execute(list.query, 'toggle', { step = shown.step, node = nodes[1] })
  else
    server.execute(list.query, 'toggle', { step = shown.step, nodes = nodes, picked = picked })
  end
end

---@param list xqlens.List
---@param prepare fun(): table? gives the list on show, or says why nothing can be picked from it
function M.map_keys(list, prepare)
  ---@param action fun(shown: table)
  ---@return fun()
  local function prepared(action)
    return function()
      local shown = prepare()
      if shown then
        action(shown)
      else
        list:take_selection()
      end
    end
  end
  for _, keys in ipairs({ '<Space>', '<Tab>' }) do
    list:map(keys, 'Pick or unpick', prepared(function(shown) pick_rows(list, shown) end))
    list:map(keys, 'Pick', prepared(function(shown) pick_rows(list, shown, true) end), { 'x' })
  end
  list:map('x', 'Unpick', prepared(function(shown) pick_rows(list, shown, false) end), { 'n', 'x' })
  for keys, picked in pairs({ A = true, X = false }) do
    list:map(keys, picked and 'Pick all' or 'Unpick all', prepared(function(shown)
      server.execute(list.query, 'pickMany', vim.tbl_extend('error', shown, { picked = picked }))
    end))
  end
end

return M
