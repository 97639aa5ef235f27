-- Enables the server and adds :Xqlens. The rest loads with the first query.

if vim.g.loaded_xqlens then
  return
end
vim.g.loaded_xqlens = true

if vim.fn.has('nvim-0.11') == 0 then
  vim.notify('xqlens needs Neovim 0.11 or later.', vim.log.levels.ERROR)
  return
end

vim.api.nvim_create_user_command('Xqlens', function(command)
  require('xqlens.command').run(command)
end, {
  desc = 'Pick nodes, show results, or control live evaluation',
  nargs = '*',
  bang = true,
  complete = function(lead, line)
    return require('xqlens.command').complete(lead, line)
  end,
})

vim.lsp.enable('xqlens')
