-- The text view: each item as `xqlens run` prints it.

local ITEM_LENGTH = 10000

---@type xqlens.ResultView
local M = {
  name = 'text',
  method = 'xqlens/result',
  page = 200,
  keys = '[[ ]] page',
  window = { wrap = true },
  syntax = 'xml',
}

function M.limits()
  return { maxLength = ITEM_LENGTH }
end

---@param page { items: string[] }
function M.rows(page)
  return vim.tbl_map(function(item)
    local lines = vim.tbl_map(function(line) return { { line } } end, vim.split(item, '\n', { plain = true }))
    return { lines = lines, item = {} }
  end, page.items)
end

return M
