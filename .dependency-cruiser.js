const tests = '\\.test(-d)?\\.ts$';

/** The parts that each part may import, besides itself. */
const mayImport = {
  shared: [],
  coordinator: ['shared'],
  worker: ['shared'],
  sdk: ['shared', 'worker'],
  cli: ['shared', 'coordinator', 'worker', 'sdk'],
};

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
    {
      name: 'no-cycles',
      comment: 'A cycle of types, or one through import(), cannot leave a module half loaded.',
      severity: 'error',
      from: {},
      to: { circular: true, viaOnly: { dependencyTypesNot: ['type-only', 'dynamic-import'] } },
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
