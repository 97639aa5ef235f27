-- Comments and highlighting for a query. Neovim itself knows the five file extensions.

vim.bo.commentstring = '(: %s :)'
vim.bo.comments = 's1:(:,mb::,ex::)'
vim.b.undo_ftplugin = (vim.b.undo_ftplugin and vim.b.undo_ftplugin .. ' | ' or '')
  .. 'setlocal commentstring< comments< | call v:lua.vim.treesitter.stop()'

if vim.fn.has('nvim-0.11') == 1 then
  require('xqlens.grammar').highlight(vim.api.nvim_get_current_buf())
  require('xqlens.server').warn_if_missing()
end
