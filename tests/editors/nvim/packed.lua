-- Going to the source of a node in a compressed file or an archive.
-- XQLENS_BINARY=... nvim --clean -l tests/editors/nvim/packed.lua

local Editor = dofile(vim.fs.dirname(arg[0]) .. '/editor.lua')

local bin = vim.fn.tempname()
vim.fn.mkdir(bin)
assert(vim.uv.fs_symlink(vim.fn.fnamemodify(vim.env.XQLENS_BINARY, ':p'), bin .. '/xqlens'))
local editor = Editor.start({ data = vim.fn.tempname(), path = bin .. ':' .. vim.env.PATH })

---@param lines string[]
local function pack(lines)
  editor:create('é #1.xml', lines)
  local script = 'python3 -m zipfile -c new "é #1.xml" && mv new set.zip && gzip <"é #1.xml" >set.xml.gz'
  assert(vim.system({ 'sh', '-c', script }, { cwd = editor.folder }):wait().code == 0)
end

---@param text string what the result holds
local function jump(text)
  editor:expect(function() return table.concat(editor:results(), '\n') end, { holds = { text } })
  editor:eval('vim.fn.win_gotoid(vim.fn.bufwinid("xqlens://results"))')
  editor:press(('gg/%s<CR><CR>'):format(text))
  editor:expect('vim.fn.bufname()', { holds = { 'xqlens-packed://' } })
end

pack({ '<set>\r', '<rec>one</rec>\r', '<é/><rec>two</rec>\r', '</set>' })
editor:write('doc("set.zip/é #1.xml")//rec[2]')
jump('two')
editor:expect('vim.api.nvim_win_get_cursor(0)', { 3, #'<é/>' })
editor:expect(Editor.line, '<é/><rec>two</rec>')
editor:expect('{ vim.bo.modifiable, vim.bo.modified, vim.bo.filetype }', { false, false, 'xml' })
editor:screenshot('packed')
editor:press(':Xqlens path<CR>')
editor:expect('vim.fn.getreg(\'"\')', '/set/rec[2]')
io.write('ok      opens a member read-only at its node\n')

pack({ '<set>', '<rec>one</rec>', '', '', '<rec>three</rec>', '</set>' })
jump('three')
editor:expect('vim.fn.line(".")', 5)
editor:expect(Editor.line, '<rec>three</rec>')
io.write('ok      follows a changed archive\n')

editor:eval('vim.fn.setbufline("query.xq", 1, ...)', 'doc("set.xml.gz")//rec[1]')
jump('one')
editor:expect('vim.fn.bufname()', { holds = { '/set.xml.gz' } })
editor:expect('{ vim.fn.line("."), vim.fn.getline("."), vim.bo.filetype }', { 2, '<rec>one</rec>', 'xml' })
editor:stop()
io.write('ok      opens a compressed file\n')
