-- The Neovim plugin, end to end: XQLENS_BINARY=... nvim --clean -l tests/editors/nvim/plugin.lua [NAME]

local Editor = dofile(vim.fs.dirname(arg[0]) .. '/editor.lua')

local data, bin = vim.fn.tempname(), vim.fn.tempname()
vim.fn.mkdir(bin)
local binary = assert(vim.env.XQLENS_BINARY, 'XQLENS_BINARY must name the server')
assert(vim.uv.fs_symlink(vim.fn.fnamemodify(binary, ':p'), bin .. '/xqlens'))

local failures = 0

local function test(name, body, options)
  if arg[1] and not name:find(arg[1], 1, true) then
    return
  end
  local editor = Editor.start(vim.tbl_extend('keep', options or {}, { data = data, path = bin .. ':' .. vim.env.PATH }))
  local ok, failure = pcall(function()
    body(editor)
    local messages = editor:messages()
    assert(not messages:find('stack traceback') and not messages:find('E%d+:'), messages)
  end)
  editor:stop()
  failures = failures + (ok and 0 or 1)
  io.write(ok and 'ok      ' or 'FAILED  ', name, '\n', ok and '' or failure .. '\n')
  io.flush()
end

local function health(editor)
  editor:eval('vim.cmd.checkhealth("xqlens")')
  return table.concat(editor:eval('vim.fn.getline(1, "$")'), '\n')
end

local CAPTURES = [[vim.iter(vim.treesitter.get_captures_at_pos(0, 1, 0)):map(function(found)
  return found.capture
end):join(' ')]]

test('highlights with a parser that it compiles itself', function(editor)
  for _, extension in ipairs({ 'xq', 'xql', 'xqm', 'xqy', 'xquery' }) do
    editor:expect(('vim.filetype.match({ filename = "a.%s" })'):format(extension), 'xquery')
  end
  editor:expect(CAPTURES, { holds = { 'keyword.repeat' } })
  editor:press('Ggcc')
  editor:expect('vim.fn.getline("$")', '(: return $a/title :)')
  editor:expect(health, { holds = { 'OK xqlens ', 'OK the tree-sitter parser is loaded' } })
end, { arguments = { 'ranked.xq' } })

test('says what is missing', function(editor)
  editor:expect(Editor.messages, { holds = { 'cannot find the server no-such-server' } })
  editor:expect('vim.b.current_syntax', 'xquery')
  editor:expect(health, { holds = { 'ERROR cannot find no-such-server', 'there is no C compiler' } })
end, {
  data = vim.fn.tempname(),
  env = { CC = 'no-such-compiler' },
  arguments = { '--cmd', 'lua vim.lsp.config("xqlens", { cmd = { "no-such-server" } })', 'ranked.xq' },
})

test('has help, with current tags', function(editor)
  editor:press(':help xqlens<CR>')
  editor:expect('vim.fn.expand("%:t")', 'xqlens.txt')
  local doc, copy = Editor.repository .. '/editors/nvim/doc', vim.fn.tempname()
  vim.fn.mkdir(copy)
  assert(vim.uv.fs_copyfile(doc .. '/xqlens.txt', copy .. '/xqlens.txt'))
  vim.cmd.helptags(copy)
  assert(vim.deep_equal(vim.fn.readfile(doc .. '/tags'), vim.fn.readfile(copy .. '/tags')), 'run :helptags')
end)

test('refreshes lenses and hints, and runs a lens', function(editor)
  local query = 'doc("articles.xml")//article[author = "Brandt"]\n! string(@id)'
  local function hint()
    return editor:screen():match('//article[^%d[]+(%d+)')
  end
  editor:write(query)
  editor:expect(Editor.results, { 'a5', 'a6' })
  editor:expect(Editor.screen, { holds = { '☐ a5', '☐ a6' } })
  editor:expect(hint, '8')
  editor:eval([[rawset(vim.ui, 'select', function(options, how, choose)
    choose(vim.iter(options):find(function(option) return how.format_item(option):find('☐ a6') end))
  end) and nil]])
  editor:press('gg:lua vim.lsp.codelens.run()<CR>')
  editor:expect(Editor.query, (query:gsub('\n', '[mf:select(., ("articles#a6"))]\n')))
  editor:expect(Editor.results, { 'a6' })
  editor:expect(Editor.screen, { holds = { '☐ a5', '☑ a6' } })
  editor:press('u')
  editor:expect(Editor.query, query)
  editor:expect(Editor.results, { 'a5', 'a6' })
  editor:press(':%s/Brandt/Silva/ | write | edit<CR>')
  editor:expect(Editor.screen, { holds = { '☐ a2', '☐ a8' } })
  editor:expect(hint, '8')
end)

test('picks several nodes as one edit, which is one undo', function(editor)
  local query = 'doc("articles.xml")//article[author = "Silva"]%s ! string(@id)'
  editor:write(query:format(''))
  editor:pick_at('Silva')
  editor:expect(Editor.ticks, { '[ ] a2', '[ ] a4', '[ ] a7', '[ ] a8' })
  editor:press('jVj<Space>')
  editor:expect(Editor.query, query:format('[mf:select(., ("articles#a4", "articles#a7"))]'))
  editor:expect(Editor.ticks, { '[ ] a2', '[x] a4', '[x] a7', '[ ] a8' })
  editor:expect(Editor.results, { 'a4', 'a7' })
  editor:press('u')
  editor:expect(Editor.query, query:format(''))
  editor:expect(Editor.ticks, { '[ ] a2', '[ ] a4', '[ ] a7', '[ ] a8' })
  editor:press('2G<Space>')
  editor:expect(Editor.query, query:format('[mf:select(., ("articles#a4"))]'))
  editor:expect(Editor.results, { 'a4' })
  editor:press('q')
  editor:pick_at('mf:select')
  editor:expect(Editor.ticks, { '[ ] a2', '[x] a4', '[ ] a7', '[ ] a8' })
  editor:press('j<Space>')
  editor:expect(Editor.query, query:format(''))
  editor:expect(Editor.ticks, { '[ ] a2', '[ ] a4', '[ ] a7', '[ ] a8' })
  editor:expect(Editor.results, { 'a2', 'a4', 'a7', 'a8' })
end)

test('judges a ranked hit, undoes, filters, and jumps to the source', function(editor)
  local query = 'doc("articles.xml")//article[title contains text "XML"%s] ! string(@id)'
  editor:write(query:format(''))
  editor:pick_at('contains')
  editor:expect(Editor.picker_title, { holds = { '4 items' } })
  editor:press('fLIGHTHOUSE<CR>')
  editor:expect(Editor.ticks, { '( ) t4' })
  assert(editor:picker():find('0%.%d%d XML for lighthouse logbooks'), editor:picker())
  editor:press('<Space>')
  editor:expect(Editor.query, query:format(' judgeRel ("articles#t4")'))
  editor:expect(Editor.results, { 'a4' })
  editor:expect(Editor.ticks, { '(*) t4' })
  editor:press('u')
  editor:expect(Editor.query, query:format(''))
  editor:expect(Editor.results, { 'a2', 'a4', 'a6', 'a8' })
  editor:press('<CR>')
  editor:expect('vim.fn.expand("%:t")', 'articles.xml')
  editor:expect('vim.fn.getline("."):sub(vim.fn.col("."))', '<title id="t4">XML for lighthouse logbooks</title>')
  editor:expect('vim.fn.bufwinid("query.xq") > 0', true)
end)

test('marks matches, walks the steps, and keeps text as text', function(editor)
  editor:write('doc("markup.xml")//note[. contains text "storm" ftor "%{2+2}"]')
  editor:pick_at('contains')
  editor:expect(Editor.picker_title, { holds = { '"%{2+2}": 1 item' } })
  editor:expect(
    [[vim.iter(vim.api.nvim_buf_get_extmarks(0, -1, 0, -1, { details = true })):map(function(mark)
      return mark[4].hl_group == 'XqlensMatch' and vim.fn.getline(1):sub(mark[3] + 1, mark[4].end_col) or nil
    end):totable()]],
    { 'storm' }
  )
  editor:press('>')
  editor:expect(Editor.picker_title, { holds = { '[. contains text' } })
end)

test('pages the results, and keeps them through an error', function(editor)
  editor:write('1 to 450')
  editor:expect(Editor.results_title, { holds = { '1–200 of 450' } })
  editor:expect('vim.fn.bufname()', 'query.xq')
  editor:press('<C-w>j]]]]')
  editor:expect(Editor.results, vim.tbl_map(tostring, vim.fn.range(401, 450)))
  editor:press(':Xqlens save all.txt<CR>')
  editor:expect(Editor.messages, { holds = { 'saved all.txt' } })
  editor:expect('vim.fn.readfile("all.txt")', vim.tbl_map(tostring, vim.fn.range(1, 450)))
  editor:press(':Xqlens save all.txt<CR>')
  editor:expect(Editor.messages, { holds = { 'all.txt exists' } })
  editor:press('<C-w>k$2X')
  editor:expect(Editor.results_title, { holds = { '0 items' } })
  editor:press('r2')
  editor:expect(Editor.results, { '1', '2' })
  editor:press('A +<Esc>')
  editor:expect(Editor.results_title, { holds = { 'XPST0003' } })
  editor:expect(Editor.results, { '1', '2' })
  editor:press(':write<CR>:edit select.xq<CR>')
  editor:expect(Editor.results_title, { holds = { 'select.xq: 5 items' } })
end)

test('sets the context, pauses, re-runs and resumes', function(editor)
  editor:write('count(//article)')
  editor:expect(Editor.results_title, { holds = { 'XPDY0002' } })
  editor:press(':Xqlens context articles.xml<CR>')
  editor:expect(Editor.results, { '8' })
  editor:press(':Xqlens pause<CR>A + 1<Esc>')
  editor:expect(Editor.results_title, { holds = { 'paused' } })
  editor:expect(Editor.results, { '8' })
  editor:press(':Xqlens rerun<CR>')
  editor:expect(Editor.results, { '9' })
  editor:press(':Xqlens resume<CR>A0<Esc>')
  editor:expect(Editor.results, { '18' })
  editor:press(':Xqlens context<CR>')
  editor:expect(Editor.results_title, { holds = { 'XPDY0002' } })
end)

local MENU = [[vim.iter(vim.fn.complete_info({ 'items' }).items):map(function(item)
  return item.menu:find('^%d') and item.abbr .. ' ' .. item.menu or nil
end):totable()]]
local TEI = '"http://www.tei-c.org/ns/1.0"'
local plays = vim.fs.joinpath(vim.env.XQLENS_SHARED or Editor.repository .. '/../shared', 'corpora/tei')

--- The counts are those of Saxon-HE.
local function test_on_plays(name, body)
  if not vim.uv.fs_stat(plays) and not vim.env.XQLENS_REQUIRE_SHARED then
    return io.write('SKIPPED ', name, ': ', plays, ' is missing; see docs/testing.md\n')
  end
  test(name, function(editor)
    assert(vim.system({ 'cp', '-RL', plays, editor.folder .. '/tei' }):wait().code == 0)
    body(editor)
  end)
end

test_on_plays('completes names and values from the TEI plays', function(editor)
  editor:write('doc("tei/hamlet.xml")//')
  editor:eval('vim.cmd("set completeopt=menuone,noinsert")')
  editor:press('Asp<C-x><C-o>')
  editor:expect(MENU, { 'tei:sp 1138 elements', 'tei:speaker 1137 elements' })
  editor:press('<C-y>')
  local start = 'declare namespace tei = ' .. TEI .. ';\ndoc("tei/hamlet.xml")//tei:sp'
  editor:expect(Editor.query, start)
  editor:press('[@who = "Oph<C-x><C-o>')
  editor:expect(MENU, { '#Ophelia_Ham 58 times' })
  editor:press('<C-y>]/<C-x><C-o>')
  editor:expect(MENU .. '[1]', 'tei:l 83 elements')
  editor:press('<C-y><Esc>')
  editor:expect(Editor.query, start .. '[@who = "#Ophelia_Ham"]/tei:l')
  editor:expect(Editor.results_title, { holds = { '83 items' } })
end)

test_on_plays('explains an empty step on the TEI plays, and declares the namespace', function(editor)
  editor:write('count(collection("tei")//sp)')
  editor:expect('(vim.diagnostic.get(0)[1] or {}).message', { holds = { "'sp' exists in the TEI namespace" } })
  editor:expect(Editor.results, { '0' })
  editor:eval([[rawset(vim.ui, 'select', function(choices, _, choose) choose(choices[1]) end) and nil]])
  editor:press('0fsgra')
  editor:expect(Editor.query, 'declare default element namespace ' .. TEI .. ';\ncount(collection("tei")//sp)')
  editor:expect(Editor.results, { '31066' })
  editor:expect('#vim.diagnostic.get(0)', 0)
end)

test_on_plays('shows three planted bugs at their lines', function(editor)
  assert(vim.system({ 'cp', '-R', Editor.repository .. '/tests/editors/planted/.', editor.folder }):wait().code == 0)
  local WARNING = '(vim.diagnostic.get(0)[1] or {})'
  editor:press(':edit report.xq<CR>')
  editor:expect(Editor.screen, { holds = { 'sp ‹1138›', '"HAMLET"] ‹0›', '100 calls' } })
  editor:expect(Editor.screen, { holds = { 's+") ‹100›', 'Nay, answer me' } })
  editor:expect(WARNING .. '.message', { holds = { '"HAMLET " differs only in spaces' } })
  editor:expect(WARNING .. '.lnum', 4)
  editor:pick_at('let $words')
  editor:expect(Editor.screen, { holds = { '$line  ', '  $words' } })
  editor:screenshot('planted-query')
  editor:press('q:edit plays.xqm<CR>')
  editor:expect(Editor.screen, { holds = { 'Steps for report.xq', 'tei:sp ‹0›' } })
  editor:expect(WARNING .. '.message', { holds = { "'sp' exists in the TEI namespace" } })
  editor:expect(WARNING .. '.lnum', 6)
  editor:screenshot('planted-module')
end)

test('picks a tuple, and writes a query for a module that none imports', function(editor)
  local query = 'for $a at $i in doc("articles.xml")//article where $i mod 3 = 0%s return $i'
  editor:write(query:format(''))
  editor:pick_at('where')
  editor:expect(Editor.ticks, { '[ ] a3', '[ ] a6' })
  editor:press('j<Space>')
  editor:expect(Editor.query, query:format(' where mf:select($a, ("articles#a6"))'))
  editor:expect(Editor.results, { '6' })
  editor:expect(Editor.ticks, { '[ ] a3', '[x] a6' })
  editor:screenshot('table')

  vim.fn.writefile({ 'module namespace l = "urn:l";', 'declare function l:one() { 1 };' }, editor.folder .. '/l.xqm')
  editor:press('q:write | edit l.xqm<CR>')
  editor:expect(Editor.screen, { holds = { 'No query imports this module' } })
  editor:press(':lua vim.lsp.codelens.run()<CR>')
  editor:expect('vim.fn.expand("%:t") .. " " .. vim.fn.getline(3)', 'try-l.xq l:one()')
  editor:press(':buffer l.xqm<CR>')
  editor:expect(Editor.screen, { holds = { 'Steps for try-l.xq', '1 call' } })
end)

test('renames across modules, and follows the unsaved library', function(editor)
  local library = 'module namespace m = "urn:m"; declare function m:twice($n) { 2 * $n };'
  local query = 'import module namespace m = "urn:m" at "m.xqm"; m:twice(4)'
  vim.fn.writefile({ library }, editor.folder .. '/m.xqm')
  editor:write(query)
  editor:expect(Editor.results, { '8' })
  editor:press('$Ft')
  editor:expect('((vim.lsp.semantic_tokens.get_at_pos() or {})[1] or {}).type', 'function')
  editor:eval('vim.lsp.buf.rename("double")')
  editor:expect('vim.fn.getline(1)', (query:gsub('twice', 'double')))
  editor:press('<C-]>')
  editor:expect('vim.fn.getline(1)', (library:gsub('twice', 'double')))
  editor:press('f2r5<C-^>')
  editor:expect(Editor.results, { '20' })
  editor:expect('vim.fn.readfile("m.xqm")', { library })
end)

os.exit(failures == 0 and 0 or 1, true)
