-- The results split: a page of the result of the query last entered.

local Pane = require('xqlens.pane')
local server = require('xqlens.server')

local M = {}

local PAGE = 200
local ITEM_LENGTH = 10000

---@type xqlens.Pane
local pane

---@param text string
local function title(text)
  local name = vim.fs.basename(vim.api.nvim_buf_get_name(pane.query))
  pane:title(name .. ': ' .. text, pane.total > PAGE and '[[ ]] page' or '')
end

local function refresh()
  if not vim.api.nvim_buf_is_loaded(pane.query) then
    return pane:close()
  end
  if vim.b[pane.query].xqlens_state == 'running' then
    title('running…')
  end
  pane:fetch('xqlens/result', { maxLength = ITEM_LENGTH }, function(failure, items)
    -- The last sound result stays through errors, so that typing does not flicker.
    if items then
      pane:fill(vim.split(table.concat(items, '\n'), '\n', { plain = true }))
    end
    if vim.api.nvim_buf_is_valid(pane.query) then
      title(failure or pane:extent())
    end
  end)
end

--- Opens the split without entering it, or closes it.
---@param query integer
function M.toggle(query)
  if pane and pane:is_open() then
    return pane:close()
  end
  local height = math.max(3, math.floor(vim.o.lines / 4))
  pane = Pane.open({ name = 'results', query = query, limit = PAGE, height = height, enter = false, refresh = refresh })
  vim.bo[pane.buffer].syntax = 'xml'
  vim.api.nvim_create_autocmd('BufEnter', {
    group = pane.group,
    callback = function(event)
      if event.buf ~= pane.query and vim.bo[event.buf].filetype == 'xquery' then
        pane.query, pane.offset, pane.total = event.buf, 0, 0
        pane:fill({})
        title('')
        if server.client(event.buf) then
          refresh()
        end
      end
    end,
  })
  refresh()
end

--- Writes the whole result, as `xqlens run` prints it.
---@param query integer
---@param file string
---@param overwrite boolean
function M.save(query, file, overwrite)
  if file == '' then
    return server.warn('name a file: :Xqlens save {file}')
  end
  local path = vim.fn.fnamemodify(file, ':p')
  if vim.uv.fs_stat(path) and not overwrite then
    return server.warn(file .. ' exists; :Xqlens! save overwrites it')
  end
  server.channel():request(query, 'xqlens/output', {}, function(failure, reply)
    if failure or reply.error then
      return server.warn(failure or reply.error)
    end
    local ok, cause = pcall(vim.fn.writefile, vim.split(reply.text, '\n', { plain = true }), path, 'b')
    if not ok then
      return server.warn(tostring(cause))
    end
    vim.notify('xqlens: saved ' .. file)
  end)
end

--- The query on show, if `buffer` is the split's.
---@param buffer integer
---@return integer?
function M.query_of(buffer)
  return pane and pane.buffer == buffer and pane.query or nil
end

return M
