import type { QualifiedName } from './shapes.js';

export function identifier(name: string): string {
  return `"${name.includes('"') ? name.replaceAll('"', '""') : name}"`;
}

export function qualified([schema, name]: QualifiedName): string {
  return `${identifier(schema)}.${identifier(name)}`;
}

/** An escape string, which reads the same whatever `standard_conforming_strings` says. */
export function literal(text: string): string {
  return `E'${text.replace(/['\\]/g, '$&$&')}'`;
}
