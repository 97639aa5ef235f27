-- The views of the results split, and export.
-- XQLENS_BINARY=... nvim --clean -l tests/editors/nvim/results.lua [NAME]

local suite = dofile(vim.fs.dirname(arg[0]) .. '/suite.lua')
local Editor, test = suite.Editor, suite.test

--- The first line of each floating window.
local FLOATING_LINES = [[vim.iter(vim.api.nvim_list_wins()):map(function(window)
  local is_floating = vim.api.nvim_win_get_config(window).relative ~= ''
  return is_floating and vim.trim(vim.fn.getbufoneline(vim.fn.winbufnr(window), 1):gsub(' +', ' ')) or nil
end):totable()]]

test('aligns wide and combining characters, and cuts between them', function(editor)
  editor:create('words.xml', {
    '<words>',
    '<w a="abcd" n="1" z="|"/>',
    '<w a="東京" n="20" z="|"/>',
    '<w a="e&#x301;e&#x301;e&#x301;" n="300" z="|"/>',
    '<w a="🌊x" n="4" z="|"/>',
    '<w a="&#x301;a" n="5" z="|"/>',
    '</words>',
  })
  editor:write('doc("words.xml")//w')
  editor:expect(Editor.results, {
    '1  abcd    1  |  words.xml:2',
    '2  東京   20  |  words.xml:3',
    '3  e\u{301}e\u{301}e\u{301}   300  |  words.xml:4',
    '4  🌊x     4  |  words.xml:5',
    '5  \u{301}a       5  |  words.xml:6',
  })
  editor:expect(Editor.screen, { holds = { '\n   a       n  z' } })
  editor:press('cc("東", "e&#x301;", "a🌊", "x") ! [string-join(for $i in 1 to 250 return .), "|"]<Esc>')
  editor:expect(function()
    return vim.tbl_map(function(line) return vim.fn.strwidth(line:match('.*… *|') or '') end, editor:results())
  end, { 198, 198, 198, 198 })
end)

test('sorts, filters, copies, and jumps to the source of a cell', function(editor)
  editor:write('doc("articles.xml")//article[@year < 2015] ! map { "year": @year, "title": title }')
  editor:expect(Editor.results_title, { holds = { '3 items', '[table]' } })
  local function numbers()
    return vim.tbl_map(tonumber, vim.tbl_map(function(row) return row:match('%d+') end, editor:rows()))
  end
  editor:press('<C-w>j)s')
  editor:expect(Editor.screen, { holds = { 'year ▲' } })
  editor:press('s')
  editor:expect(numbers, { 3, 2, 1 })
  editor:press('Vjgy')
  local copied = 'year\ttitle\n2014\tSalt marsh after the storm\n2013\tReading old tide tables as XML\n'
  editor:expect('vim.fn.getreg()', copied)
  editor:press('s')
  editor:expect(numbers, { 1, 2, 3 })
  editor:press('farticles<CR>')
  editor:expect(Editor.results_title, { holds = { '0 items with "articles"' } })
  editor:press('f<C-u>MARSH<CR>')
  editor:expect(Editor.results_title, { holds = { '1 item with "MARSH"' } })
  editor:press('0))gy')
  editor:expect('vim.fn.getreg()', 'Salt marsh after the storm')
  editor:press('<CR>')
  editor:expect('vim.fn.getline("."):sub(vim.fn.col("."))', '<title id="t3">Salt marsh after the storm</title>')
end)

test('pages through a million rows, under the names of the columns', function(editor)
  editor:write('11 to 1000010')
  editor:press(':Xqlens results table<CR>')
  editor:expect(Editor.results_title, { holds = { '1–200 of 1,000,000', '[table]' } })
  editor:expect(FLOATING_LINES, {})
  editor:press('<C-w>jG')
  editor:expect(Editor.line, '1000000 1000010')
  editor:expect(FLOATING_LINES, { 'value' })
  editor:press('700000G')
  editor:expect(Editor.line, '700000 700010')
  editor:press(']]')
  editor:expect(Editor.results_title, { holds = { '700,001–700,200' } })
  assert(#editor:results() == 200)
  editor:press('50jq')
  editor:expect('#vim.api.nvim_list_wins()', 1)
end)

test('reads hits with their matches, headings and neighbours, and switches views', function(editor)
  editor:create('book.xml', {
    '<book><title>Harbours</title><chapter><title>North</title>',
    '<para>First.</para>',
    '<para>🌊 A <emphasis>storm</emphasis> came.</para>',
    '<para>Third.</para>',
    '<para>Fourth.</para>',
    '</chapter></book>',
  })
  editor:write('doc("book.xml")//para[contains(., "storm")]')
  local first, hit = '1. Harbours › North book.xml:3', '🌊 A storm came.'
  editor:expect(Editor.rows, { first, hit, '' })
  editor:press('<C-w>j')
  editor:expect(function() return editor:marked('XqlensMatch') end, { 'storm' })
  editor:press('+')
  editor:expect(Editor.rows, { first, 'First.', hit, 'Third.', '' })
  editor:press('3jp')
  editor:expect('vim.fn.line(".", vim.fn.bufwinid("book.xml"))', 4)
  editor:press('-')
  editor:expect(Editor.rows, { first, hit, '' })
  editor:press('>')
  editor:expect(Editor.results, { '<para>🌊 A <emphasis>storm</emphasis> came.</para>' })
  editor:expect(Editor.screen, { holds = { '[xml]', 'book.xml:3' } })
  editor:press(':Xqlens results table<CR>')
  editor:expect(Editor.rows, { '1 ' .. hit .. ' book.xml:3' })
  editor:press(':Xqlens results auto<CR>')
  editor:expect(Editor.results_title, { holds = { '[reading]' } })
  editor:expect_message('Xqlens results chart', 'there is no view chart')
end)

test('shows all of a long item on demand', function(editor)
  editor:write('document { <b>{ (1 to 5000) ! <c><d/></c> }</b> }')
  editor:expect(Editor.results_title, { holds = { '[xml]' } })
  editor:expect(function() return editor:results()[4001] end, '… o shows more')
  editor:press('<C-w>jo')
  editor:expect(function() return #editor:results() end, 2 + 3 * 5000)
  editor:press(':5<CR>zc')
  editor:expect('{ vim.fn.foldclosed("."), vim.fn.foldclosedend(".") }', { 5, 7 })
end)

test('gives the reason for an empty result, and applies a fix', function(editor)
  editor:write('doc("articles.xml")//artcle/@id ! string()')
  editor:expect(Editor.screen, { holds = { '0 items', 'Line 1: ', 'Fix: ' } })
  editor:screenshot('empty')
  editor:press('<C-w>jj<CR>')
  editor:expect(Editor.query, 'doc("articles.xml")//article/@id ! string()')
  editor:expect(Editor.results_title, { holds = { '8 items' } })
  editor:press('u')
  editor:expect(Editor.results_title, { holds = { '0 items' } })
end)

test('keeps the text of documents as text', function(editor)
  local name, modeline = '%{1+1}|x#.xml', 'vim: set tabstop=3 :'
  editor:create(name, { '<r><e><a>one\ttwo&#10;three</a><b>%{1+1} | quit</b><c>see ' .. modeline .. '</c></e></r>' })
  editor:eval('vim.cmd("set modeline")')
  editor:write('doc(encode-for-uri("%{1+1}|x#.xml"))//e ! map { b: string(a), "c": c }')
  editor:expect(Editor.rows, { ('1 one two↵three see %s %s:1'):format(modeline, name) })
  editor:expect(Editor.screen, { holds = { '%{1+1} | quit' } })
  editor:press('<C-w>jf%{1+1}<CR>')
  editor:expect(Editor.results_title, { holds = { '0 items with "%{1+1}"' } })
  editor:press('f<C-u><CR>')
  for _, view in ipairs({ 'text', 'xml', 'reading', 'table' }) do
    editor:press((':Xqlens results %s<CR>'):format(view))
    editor:expect(Editor.screen, { holds = { '[' .. view .. ']', modeline } })
    editor:eval('vim.cmd("doautocmd BufEnter")')
    editor:expect('vim.bo.tabstop', 8)
  end
  editor:press('0)o')
  editor:expect(FLOATING_LINES, { 'one two' })
  editor:press('<CR>')
  editor:expect('vim.fn.expand("%:t")', name)
end)

test('exports in every format', function(editor)
  local records = '<r><e a="é, &quot;x&quot;" n="2"/>\n<e a="=1+1" n="-5"/>\n<e a="b&#10;c" n="10"/></r>'
  editor:create('r.xml', vim.split(records, '\n'))
  editor:write('doc("r.xml")//e')
  editor:expect(Editor.results_title, { holds = { '3 items' } })
  local function check(command, expression, expected)
    editor:expect_message(command, 'saved ')
    local seen = suite.python(editor, expression)
    assert(vim.deep_equal(seen, expected), command .. ' wrote ' .. vim.inspect(seen))
  end
  local rows = { { 'a', 'n' }, { 'é, "x"', '2' }, { "'=1+1", '-5' }, { 'b\nc', '10' } }
  local objects = { { a = 'é, "x"', n = '2' }, { a = '=1+1', n = '-5' }, { a = 'b\nc', n = '10' } }
  check('Xqlens export my rows.csv', 'table("my rows.csv")', rows)
  check('Xqlens export a.tsv', 'table("a.tsv", delimiter="\\t")', rows)
  check('Xqlens export a.json', 'json.load(open("a.json", "rb"))', objects)
  check('Xqlens export a.jsonl', 'list(map(json.loads, open("a.jsonl", "rb")))', objects)
  local sheet = 'xml.parse(zipfile.ZipFile("a.xlsx").open("xl/worksheets/sheet1.xml"))'
  check('Xqlens export a.xlsx', ('len(%s.findall(".//{*}row"))'):format(sheet), 4)
  check('Xqlens export --format=table a.txt', 'open("a.txt", "rb").read().decode().split()[:2]', { 'a', 'n' })
  check('Xqlens export b.dat --format=csv --keep-formulas --no-header', 'table("b.dat")[1]', { '=1+1', '-5' })
  check('Xqlens export c.csv --source=file,line', 'table("c.csv")[3]', { 'r.xml', '3', 'b\nc', '10' })
  editor:expect_message('Xqlens export c.csv', 'c.csv exists')
  editor:expect_message('Xqlens export d.csv --format=pdf', 'there is no option --format=pdf')
  editor:expect_message('Xqlens export no/such/folder.csv', 'no/such')

  editor:press('<C-w>j))sf1<CR>')
  editor:expect(Editor.results_title, { holds = { '2 items with "1"' } })
  editor:press('s')
  editor:expect(Editor.screen, { holds = { 'n ▼' } })
  check('Xqlens! export c.csv', 'table("c.csv")', { rows[1], rows[4], rows[3] })
  check('Xqlens! save c.csv', 'table("c.csv")', rows)
end)

suite.finish()
