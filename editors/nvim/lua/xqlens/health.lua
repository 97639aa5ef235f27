-- :checkhealth xqlens

local grammar = require('xqlens.grammar')

local M = {}

local PATIENCE_MILLIS = 120000

local function check_server()
  vim.health.start('Server')
  local cmd = vim.lsp.config.xqlens.cmd
  if type(cmd) ~= 'table' then
    return vim.health.info('started by a function of yours')
  end
  if vim.fn.executable(cmd[1]) == 0 then
    return vim.health.error('cannot find ' .. cmd[1], require('xqlens.install').advice)
  end
  local outcome = vim.system({ cmd[1], '--version' }, { text = true }):wait(PATIENCE_MILLIS)
  if not vim.startswith(outcome.stdout or '', 'xqlens ') then
    return vim.health.error(('%s does not run as xqlens: %s'):format(cmd[1], outcome.stderr))
  end
  vim.health.ok(('%s at %s'):format(vim.trim(outcome.stdout), vim.fn.exepath(cmd[1])))
  for _, client in ipairs(vim.lsp.get_clients({ name = 'xqlens' })) do
    vim.health.info('running; queries read below ' .. (client.root_dir or 'their own folder'))
  end
end

local function check_grammar()
  vim.health.start('Highlighting')
  grammar.prepare()
  vim.wait(PATIENCE_MILLIS, function() return grammar.state ~= 'compiling' end)
  if grammar.state == 'ready' then
    vim.health.ok('the tree-sitter parser is loaded')
  else
    local cause = grammar.failure or 'it is still compiling'
    vim.health.warn('no tree-sitter parser: ' .. cause, "Neovim's own XQuery syntax is used instead.")
  end
end

function M.check()
  if vim.fn.has('nvim-0.11') == 0 then
    return vim.health.error('xqlens needs Neovim 0.11 or later')
  end
  check_server()
  check_grammar()
end

return M
