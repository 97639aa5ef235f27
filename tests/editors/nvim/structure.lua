-- From documents to a query: the structure, new queries, and the node at the cursor.
-- XQLENS_BINARY=... nvim --clean -l tests/editors/nvim/structure.lua [NAME]

local suite = dofile(vim.fs.dirname(arg[0]) .. '/suite.lua')
local Editor, test = suite.Editor, suite.test

local function structure(editor)
  return (table.concat(editor:lines_of('xqlens://structure'), '\n'):gsub(' +', ' '))
end

local function current_text(editor)
  return table.concat(editor:eval('vim.fn.getline(1, "$")'), '\n')
end

test("shows the query's sources, and writes a path and then a test", function(editor)
  editor:write('doc("articles.xml")//article')
  editor:press(':Xqlens structure<CR>')
  editor:expect(structure, { holds = { 'articles.xml 1 file', 'author 11 "Silva" 4', 'reference 15' } })
  editor:screenshot('structure')
  editor:press('/ title<CR><CR>')
  editor:expect(Editor.query, 'doc("articles.xml")//article/title')
  editor:press('/ author<CR><Tab>j')
  editor:expect(Editor.line, '"Silva" 4')
  editor:press('<CR>')
  editor:expect(Editor.query, 'doc("articles.xml")//article[author = "Silva"]/title')
  editor:expect(Editor.results_title, { holds = { '4 items' } })
  editor:press('u')
  editor:expect(Editor.query, 'doc("articles.xml")//article/title')
  editor:press('kgy')
  editor:expect('vim.fn.getreg()', '/articles/article/author')
  editor:press('p')
  editor:expect('vim.fn.line(".", vim.fn.bufwinid("articles.xml"))', 6)
  editor:press('fREF<CR>')
  editor:expect(Editor.line, { holds = { 'reference 15 /articles/article/references/reference' } })
  editor:press('f<C-u><CR>:2wincmd l<CR>:g/id="r1"/d<CR>:write<CR><C-w>t')
  editor:expect(Editor.line, { holds = { 'reference 14' } })
  editor:press('<C-w>lcccollection("letters")<Esc>')
  editor:expect(structure, { holds = { 'letters 3 files' } })
end)

test('starts a query on a folder with no query open, and names a broken file', function(editor)
  editor:create('letters/torn.xml', { '<letter>', '<p></letter>' })
  editor:press(':Xqlens structure letters/<CR>')
  editor:expect(structure, { holds = { '3 files', '1 file could not be read' } })
  editor:press('/could not<CR><Tab>j<CR>')
  editor:expect('vim.fn.line(".", vim.fn.bufwinid("torn.xml"))', 2)
  editor:will_choose('')
  editor:press(':Xqlens new letters<CR>')
  editor:expect('vim.fn.expand("%:t")', 'letters.xq')
  editor:expect('vim.b.xqlens_state', 'done')
  editor:expect('{ vim.bo.modified, vim.diagnostic.count(0)[vim.diagnostic.severity.ERROR] or 0 }', { false, 0 })
  editor:expect_message('Xqlens structure nowhere', 'there is no file or folder nowhere')
  editor:expect_message('Xqlens like', 'put the cursor on a node')
end)

test('copies the path to the node at the cursor, also in unsaved text', function(editor)
  editor:create('a.xml', { '<a><b>🌊🌊🌊🌊</b><b n="1"><c/></b></a>' })
  editor:press(':edit a.xml<CR>fc:Xqlens path<CR>')
  editor:expect('vim.fn.getreg()', '/a/b[2]/c')
  editor:press('0f>a<lt>b/><Esc>fn:Xqlens path<CR>')
  editor:expect('vim.fn.getreg()', '/a/b[3]/@n')
  editor:will_choose('doc(')
  editor:press(':Xqlens! path<CR>')
  editor:expect('vim.fn.getreg()', 'doc("a.xml")/a/b[3]/@n')
end)

test('finds the node in files as Windows and older tools save them', function(editor)
  local body = '<a>\r\n<b>éééé</b><c/><d/>\r\n</a>\r\n'
  local files = {
    ['marked file.xml'] = '\u{FEFF}' .. body:gsub('\r\n', '', 1),
    ['latin.xml'] = '<?xml version="1.0" encoding="ISO-8859-1"?>' .. vim.iconv(body, 'utf-8', 'latin1'),
    ['wide.xml'] = '\255\254' .. vim.iconv(body, 'utf-8', 'latin1'):gsub('.', '%0\0'),
  }
  for name, bytes in pairs(files) do
    local file = assert(io.open(editor.folder .. '/' .. name, 'wb'))
    file:write(bytes)
    file:close()
    editor:eval('vim.fn.setreg("", "")')
    editor:press((':edit %s<CR>/<lt>c<CR>:Xqlens path<CR>'):format(vim.fn.fnameescape(name)))
    editor:expect('vim.fn.expand("%") .. vim.fn.getreg()', name .. '/a/c')
    editor:press(('gg:Xqlens structure %s<CR>'):format(name))
    editor:expect(structure, { holds = { name, ' d 1' } })
    editor:press('/ d <CR>p<C-w>l')
    editor:expect('vim.fn.getline("."):sub(vim.fn.col(".")):sub(1, 4)', '<d/>')
  end
end)

test('a value in a new query is no modeline', function(editor)
  local entry = '<e k="a vim: set tabstop=3 :"/>'
  editor:create('a.xml', { '<r>', entry, entry, '<e k="b"/>', '</r>' })
  editor:will_choose('tabstop')
  editor:press(':set modeline<CR>:edit a.xml<CR>jl:Xqlens like<CR>')
  editor:expect(current_text, { holds = { '[@k = "a vim: set tabstop=3 :"]' } })
  editor:expect(Editor.results_title, { holds = { '2 items' } })
  editor:expect('vim.bo.tabstop', 8)
end)

suite.test_on('tei', 'goes from the folder of plays to a table of lines by speaker', function(editor)
  editor:press(':Xqlens structure tei<CR>')
  editor:expect(structure, { holds = { '37 files', ' l 79,550' } })
  editor:will_choose('Count by sp/speaker')
  editor:press('fl<CR>c')
  editor:expect('vim.b.xqlens_state', 'done')
  editor:expect(Editor.results_title, { holds = { '[table]' } })
  editor:expect_message('Xqlens export lines.csv', 'saved lines.csv')
  local counted = suite.python(editor, [[collections.Counter(
    " ".join("".join(text for speaker in speech.findall("{*}speaker") for text in speaker.itertext()).split())
    for name in glob.glob("tei/*.xml") for speech in xml.parse(name).iterfind("{*}text/{*}body/{*}div/{*}div/{*}sp")
    for line in speech.findall("{*}l"))]])
  assert(vim.deep_equal(suite.python(editor, '{name: int(n) for name, n in table("lines.csv")[1:]}'), counted))
end)

suite.test_on('jats', 'goes from one affiliation to a table of all', function(editor)
  local count = suite.python(editor, 'sum(len(xml.parse(name).findall(".//aff")) for name in glob.glob("jats/*.xml"))')
  editor:will_choose('As a table')
  editor:press(':edit jats/elife00013.xml<CR>/<lt>aff id<CR>:Xqlens like<CR>')
  editor:expect('vim.b.xqlens_state', 'done')
  editor:expect(Editor.results_title, { holds = { 'aff.xq: 1–200 of ' .. count, '[table]' } })
  editor:expect(Editor.screen, { holds = { '  institution  ', '  country  ' } })
  editor:screenshot('affiliations')
end)

suite.finish()
