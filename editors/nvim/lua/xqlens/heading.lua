-- Keeps the names of a table's columns at the top of its window.
--
-- They are a virtual line above the first row. Once that has scrolled away, a floating window of one line takes over.

local namespace = vim.api.nvim_create_namespace('xqlens.heading')

---@class xqlens.Heading
---@field private pane xqlens.Pane
---@field private text? string
---@field private float? integer
local Heading = {}
Heading.__index = Heading

---@param pane xqlens.Pane
---@return xqlens.Heading
function Heading.new(pane)
  local self = setmetatable({ pane = pane }, Heading)
  local function place()
    if pane:is_open() then
      self:place()
    end
  end
  vim.api.nvim_create_autocmd('WinScrolled', { group = pane.group, callback = place })
  vim.api.nvim_create_autocmd('WinEnter', { group = pane.group, callback = vim.schedule_wrap(place) })
  pane:on('CursorMoved', place)
  -- Scheduled, because no window can be closed while a buffer is going away.
  pane:on('BufWinLeave', vim.schedule_wrap(function() self:hide() end))
  return self
end

--- Call it after each change to the pane's lines.
---@param text? string
function Heading:set(text)
  self.text = text
  vim.api.nvim_buf_clear_namespace(self.pane.buffer, namespace, 0, -1)
  if text then
    local mark = { virt_lines = { { { text, 'Title' } } }, virt_lines_above = true, virt_lines_overflow = 'scroll' }
    vim.api.nvim_buf_set_extmark(self.pane.buffer, namespace, 0, 0, mark)
    -- The cursor must not get under the floating window.
    self.pane:set({ scrolloff = math.max(1, vim.go.scrolloff) })
  end
  self:place()
end

---@private
function Heading:hide()
  if self.float and vim.api.nvim_win_is_valid(self.float) then
    vim.api.nvim_win_close(self.float, true)
  end
  self.float = nil
end

---@private
function Heading:place()
  if vim.fn.getcmdwintype() ~= '' then
    return
  elseif not self.text then
    return self:hide()
  end
  local view = self.pane:call(function()
    -- A virtual line above the first line shows only if the window is scrolled up to it.
    if vim.fn.line('w0') == 1 and vim.fn.line('.') < vim.fn.winheight(0) - vim.o.scrolloff then
      vim.fn.winrestview({ topfill = 1 })
    end
    return vim.fn.winsaveview()
  end)
  local window = vim.fn.getwininfo(self.pane.window)[1]
  if view.topfill > 0 or window.height < 3 or window.tabnr ~= vim.fn.tabpagenr() then
    return self:hide()
  end
  local width = math.max(1, window.width - window.textoff)
  local row, column = window.winrow - 1 + window.winbar, window.wincol - 1 + window.textoff
  local config = { relative = 'editor', row = row, col = column, width = width, height = 1 }
  if self.float and vim.api.nvim_win_is_valid(self.float) then
    vim.api.nvim_win_set_config(self.float, config)
  else
    local buffer = vim.api.nvim_create_buf(false, true)
    vim.bo[buffer].bufhidden, vim.bo[buffer].modeline, vim.bo[buffer].undolevels = 'wipe', false, -1
    local look = { style = 'minimal', border = 'none', focusable = false, noautocmd = true, zindex = 1 }
    self.float = vim.api.nvim_open_win(buffer, false, vim.tbl_extend('error', config, look))
    for name, value in pairs({ wrap = false, winbar = '', winhighlight = 'NormalFloat:Title' }) do
      vim.wo[self.float][0][name] = value
    end
  end
  -- A wide character that the left edge cuts in two is left out.
  local visible = vim.fn.matchstr(self.text, ('\\%%>%dv.*'):format(view.leftcol))
  local gap = vim.api.nvim_strwidth(self.text) - vim.api.nvim_strwidth(visible) - view.leftcol
  vim.api.nvim_buf_set_lines(vim.api.nvim_win_get_buf(self.float), 0, -1, false, { (' '):rep(gap) .. visible })
end

return Heading
