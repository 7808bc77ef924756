const tests = '\\.test(-d)?\\.ts$';

/** The parts that each part may import, besides itself. */
const mayImport = {
  shared: [],
  coordinator: ['shared'],
  worker: ['shared'],
  sdk: ['shared', 'worker'],
  cli: ['shared', 'coordinator', 'worker', 'sdk'],
};

/** The folders of `worker/`, lowest first. Each may import only those before it, types included. */
const workerLayers =
  'contracts code state aggregates formats time operators connectors exchange trace runtime host'.split(' ');

export default {
  forbidden: [
    ...Object.entries(mayImport).map(([part, allowed]) => ({
      name: `layer-${part}`,
      severity: 'error',
      from: { path: `^${part}/`, pathNot: tests },
      to: {
        path: `^(${[...Object.keys(mayImport), 'test'].join('|')})/`,
        pathNot: `^(${[part, ...allowed].join('|')})/`,
      },
    })),
    ...workerLayers.map((layer, index) => ({
      name: `layer-worker-${layer}`,
      severity: 'error',
      from: { path: `^worker/${layer}/`, pathNot: tests },
      to: { path: '^worker/', pathNot: `^worker/(${workerLayers.slice(0, index + 1).join('|')})/` },
    })),
    {
      name: 'worker-file-in-a-layer',
      severity: 'error',
      from: { path: '^worker/', pathNot: `^worker/(${workerLayers.join('|')})/` },
      to: {},
    },
    {
      name: 'no-cycles',
      comment: 'Types and import() count too: a circle of any kind means that neither file can be read first.',
      severity: 'error',
      from: {},
      to: { circular: true },
    },
    {
      name: 'no-development-dependencies',
      comment: 'Users do not have them. Only the web page may use them, as it is bundled whole.',
      severity: 'error',
      from: { path: `^(${Object.keys(mayImport).join('|')})/`, pathNot: [tests, '^coordinator/ui/'] },
      to: { dependencyTypes: ['npm-dev'], dependencyTypesNot: ['type-only'] },
    },
    { name: 'no-unresolved', severity: 'error', from: { pathNot: tests }, to: { couldNotResolve: true } },
  ],
  options: {
    doNotFollow: { path: 'node_modules' },
    tsPreCompilationDeps: true,
    preserveSymlinks: true,
    enhancedResolveOptions: { exportsFields: ['exports'], conditionNames: ['import', 'require', 'node', 'default'] },
  },
};
