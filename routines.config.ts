import { defineConfig } from 'pg-routines';

export default defineConfig({
  routines: 'routines',
  migrations: 'migrations',
  generated: 'generated',
});
