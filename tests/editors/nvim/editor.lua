-- Drives a second, headless Neovim that has only the plugin added, through real key presses.

local PATIENCE_MILLIS = tonumber(vim.env.XQLENS_TEST_PATIENCE or 120) * 1000

local repository = vim.fn.fnamemodify(debug.getinfo(1, 'S').source:sub(2), ':p:h:h:h:h')

local Editor = { repository = repository }
Editor.__index = Editor

--- Starts in a new copy of the examples and fixtures.
---@param options { data: string, path: string, env?: table<string, string>, arguments?: string[] }
function Editor.start(options)
  local folder = vim.fn.tempname()
  vim.fn.mkdir(folder)
  local sources = { repository .. '/examples/.', repository .. '/tests/editors/fixtures/.' }
  assert(vim.system({ 'cp', '-R', sources[1], sources[2], folder }):wait().code == 0)
  local add_plugin = ('lua vim.opt.runtimepath:prepend(%q)'):format(repository .. '/editors/nvim')
  local command = { vim.v.progpath, '--embed', '--headless', '--clean', '-n', '--cmd', add_plugin }
  local env = { PATH = options.path, XDG_DATA_HOME = options.data, XDG_STATE_HOME = folder .. '/.state' }
  local channel = vim.fn.jobstart(vim.list_extend(command, options.arguments or {}), {
    rpc = true,
    cwd = folder,
    env = vim.tbl_extend('error', env, options.env or {}),
  })
  local self = setmetatable({ channel = channel, folder = folder }, Editor)
  self:eval('vim.cmd("set columns=200 lines=50 nomore cmdheight=5")')
  return self
end

function Editor:stop()
  vim.fn.jobstop(self.channel)
end

function Editor:eval(expression, ...)
  return vim.rpcrequest(self.channel, 'nvim_exec_lua', 'return ' .. expression, { ... })
end

function Editor:press(keys)
  vim.rpcrequest(self.channel, 'nvim_input', keys)
end

--- Waits until `read` gives `expected`, or text that holds each string of `expected.holds`.
function Editor:expect(read, expected)
  local seen
  local function is_met()
    seen = type(read) == 'string' and { self:eval(read) } or { read(self) }
    if type(expected) ~= 'table' or not expected.holds then
      return vim.deep_equal(seen[1], expected)
    end
    return vim.iter(expected.holds):all(function(part) return tostring(seen[1]):find(part, 1, true) end)
  end
  if not vim.wait(PATIENCE_MILLIS, is_met, 30) then
    local report = 'expected %s\nbut saw %s\nmessages: %s'
    error(report:format(vim.inspect(expected), vim.inspect(seen[1]), self:messages()), 2)
  end
end

function Editor:messages()
  return self:eval('vim.fn.execute("messages")')
end

function Editor:lines_of(name)
  return self:eval('vim.fn.getbufline(vim.fn.bufnr(...), 1, "$")', name)
end

function Editor:title_of(name)
  local window = self:eval('vim.fn.bufwinid(vim.fn.bufnr(...))', name)
  local render = 'vim.api.nvim_eval_statusline(vim.wo[...].winbar, { use_winbar = true, winid = ... }).str'
  return window > 0 and self:eval(render, window) or ''
end

function Editor:query()
  return table.concat(self:lines_of('query.xq'), '\n')
end

function Editor:results()
  return self:lines_of('xqlens://results')
end

function Editor:results_title()
  return self:title_of('xqlens://results')
end

--- The lines of the results, with single spaces between their words.
function Editor:rows()
  return vim.tbl_map(function(line) return vim.trim(line:gsub(' +', ' ')) end, self:results())
end

--- The line at the cursor, with single spaces between its words.
function Editor:line()
  return vim.trim(self:eval('vim.fn.getline(".")'):gsub(' +', ' '))
end

--- The texts of the current buffer that have a highlight group.
function Editor:marked(group)
  return self:eval(([[vim.iter(vim.api.nvim_buf_get_extmarks(0, -1, 0, -1, { details = true })):map(function(mark)
    return mark[4].hl_group == %q and vim.fn.getline(mark[2] + 1):sub(mark[3] + 1, mark[4].end_col) or nil
  end):totable()]]):format(group))
end

--- Has the next lists of choices answered by the first that holds `text`.
function Editor:will_choose(text)
  self:eval(([[rawset(vim.ui, 'select', function(options, how, choose)
    choose(vim.iter(options):find(function(option) return how.format_item(option):find(%q, 1, true) end))
  end) and nil]]):format(text))
end

function Editor:create(name, lines)
  vim.fn.writefile(lines, self.folder .. '/' .. name)
end

--- Waits for a message, after a command.
function Editor:expect_message(command, message)
  self:press(':messages clear<CR>:' .. command .. '<CR>')
  self:expect(Editor.messages, { holds = { message } })
end

function Editor:picker()
  return table.concat(self:lines_of('xqlens://picker'), '\n')
end

function Editor:picker_title()
  return self:title_of('xqlens://picker')
end

--- The picker's rows as far as their IDs, such as `[x] a4`.
function Editor:ticks()
  local function tick(line)
    return (line:gsub('^([%[(].[%])]) %S*#(%S+).*', '%1 %2'))
  end
  return vim.tbl_map(tick, self:lines_of('xqlens://picker'))
end

function Editor:screen()
  self:eval('vim.cmd.redraw()')
  return self:eval([[vim.iter(vim.fn.range(1, vim.o.lines)):map(function(row)
    return vim.iter(vim.fn.range(1, vim.o.columns)):map(function(column)
      return vim.fn.screenstring(row, column)
    end):join('')
  end):join('\n')]])
end

--- Saves the screen as text, if `XQLENS_SCREENSHOTS` names a folder.
function Editor:screenshot(name)
  if vim.env.XQLENS_SCREENSHOTS then
    vim.fn.writefile(vim.split(self:screen(), ' *\n'), vim.fs.joinpath(vim.env.XQLENS_SCREENSHOTS, name .. '.txt'))
  end
end

--- Types a query into a new file, and opens the results.
function Editor:write(query)
  self:press(':edit query.xq<CR>i' .. query:gsub('<', '<lt>') .. '<Esc>')
  self:expect('vim.b.xqlens_state', 'done')
  self:press(':Xqlens results<CR>')
end

--- Opens the picker on the first place in the query that has `text`.
function Editor:pick_at(text)
  self:press(('gg0/\\V%s<CR>:Xqlens pick<CR>'):format(text))
  self:expect('vim.fn.bufname()', 'xqlens://picker')
end

return Editor
