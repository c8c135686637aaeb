import type { ts as TypeScript } from 'ts-morph';
import type { PluginInfo } from './language-service.js';

/** tsserver loads a plugin with `require`, on a Node that may not load an ES module so. Until that has come, the service is TypeScript's own. */
function plugin({ typescript }: { typescript: typeof TypeScript }): {
  create(info: PluginInfo): TypeScript.LanguageService;
} {
  return {
    create(info) {
      const service = { ...info.languageService };
      void import('./language-service.js').then(({ overrides }) => {
        Object.assign(service, overrides(typescript, info));
        info.project.refreshDiagnostics();
      }, console.error);
      return service;
    },
  };
}

export = plugin;
