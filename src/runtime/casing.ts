/** As Kysely's CamelCasePlugin has it, so that the two agree: `a_b` is `aB`, and `_a_b` is `_AB`. */
export function camelCase(name: string): string {
  return name.replace(
    /_+(.?)/gsu,
    (_, next: string, at: number) => (at === 0 ? '_' : '') + next.toUpperCase(),
  );
}
