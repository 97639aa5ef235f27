-- Lays the rows of a table out in columns, as items that the picker can list.

local M = {}

local LEAST_WIDTH = 12

--- Quotes show what white space would hide.
---@param text string
---@return string
local function visible(text)
  text = text:gsub('%c', ' ')
  return (text == '' or text ~= vim.trim(text)) and ('"%s"'):format(text) or text
end

---@param text string
---@param width integer
---@return string
local function fitted(text, width)
  if vim.fn.strdisplaywidth(text) > width then
    text = vim.fn.strcharpart(text, 0, width - 1)
    while vim.fn.strdisplaywidth(text) >= width do
      text = vim.fn.strcharpart(text, 0, vim.fn.strchars(text) - 1)
    end
    text = text .. '…'
  end
  return text .. (' '):rep(width - vim.fn.strdisplaywidth(text))
end

--- An item has the ID of the cell by which its tuple is picked, and the first location of any.
---@param columns string[]
---@param rows xqlens.Cell[][]
---@param room integer the screen columns that a line may take
---@return xqlens.Item[] items
---@return string heading
function M.as_items(columns, rows, room)
  local widths = {}
  for index, name in ipairs(columns) do
    local width = vim.fn.strdisplaywidth(name)
    for _, cells in ipairs(rows) do
      width = math.max(width, vim.fn.strdisplaywidth(visible(cells[index].text)))
    end
    widths[index] = math.min(width, math.max(LEAST_WIDTH, math.floor(room / #columns) - 2))
  end
  ---@param texts string[]
  ---@return string
  local function line(texts)
    local cells = {}
    for index, text in ipairs(texts) do
      cells[index] = fitted(text, widths[index])
    end
    return (table.concat(cells, '  '):gsub(' +$', ''))
  end
  local items = {}
  for number, cells in ipairs(rows) do
    local lead = vim.iter(cells):find(function(cell) return cell.selected ~= nil end) or {}
    local stored = vim.iter(cells):find(function(cell) return cell.location ~= nil end) or {}
    items[number] = {
      id = lead.id,
      selected = lead.selected == true,
      location = lead.location or stored.location,
      preview = line(vim.tbl_map(function(cell) return visible(cell.text) end, cells)),
    }
  end
  return items, line(columns)
end

return M
