// Writes the .vsix for this platform, with the server from XQLENS_BINARY or a release build.

import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import process from 'node:process';

import { createVSIX } from '@vscode/vsce';
import { build } from 'esbuild';

const repository = path.resolve(import.meta.dirname, '../..');

function buildServer() {
  const messages = execFileSync(
    'cargo',
    ['build', '--release', '--locked', '-p', 'xqlens', '--message-format=json-render-diagnostics'],
    { cwd: repository, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'], maxBuffer: Infinity },
  );
  const artifacts = messages.trim().split('\n').map(line => JSON.parse(line));
  return artifacts.find(({ target, executable }) => executable && target.name === 'xqlens').executable;
}

/** The licence of each npm package that went into the bundles. */
function notices(bundles) {
  const inputs = bundles.flatMap(({ metafile }) => Object.keys(metafile.inputs));
  const folders = new Set(inputs.flatMap(input => input.match(/^.*node_modules\/(?:@[^/]+\/)?[^/]+/) ?? []));
  const notice = folder => {
    const licence = fs.readdirSync(folder).find(name => /^licen[cs]e/i.test(name));
    return `${path.basename(folder)}\n\n${fs.readFileSync(path.join(folder, licence), 'utf8')}`;
  };
  return [...folders].sort().map(notice).join('\n\n');
}

const given = process.env.XQLENS_BINARY;
const server = given ? path.resolve(process.env.INIT_CWD ?? '.', given) : buildServer();

process.chdir(import.meta.dirname);
fs.rmSync('dist', { recursive: true, force: true });
fs.cpSync(server, `dist/bin/xqlens${process.platform === 'win32' ? '.exe' : ''}`, { dereference: true });
fs.cpSync(path.join(repository, 'examples'), 'dist/examples', { recursive: true });
fs.cpSync(path.join(repository, 'LICENSE'), 'LICENSE');

const common = { bundle: true, minify: true, metafile: true, target: 'es2022' };
const bundles = await Promise.all([
  build({
    ...common,
    entryPoints: ['src/extension.ts'],
    outfile: 'dist/extension.js',
    platform: 'node',
    external: ['vscode'],
  }),
  ...['steps', 'results'].map(view =>
    build({ ...common, entryPoints: [`src/webview/${view}/main.tsx`], outfile: `dist/${view}.js` }),
  ),
]);
fs.writeFileSync('dist/notices.txt', notices(bundles));

const { version } = JSON.parse(fs.readFileSync('package.json', 'utf8'));
const target = `${process.platform}-${process.arch}`;
await createVSIX({
  target,
  packagePath: `xqlens-${version}-${target}.vsix`,
  dependencies: false,
  allowMissingRepository: true,
});
