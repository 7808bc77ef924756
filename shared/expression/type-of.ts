/** The type of an expression's values, where its text and the input's schema settle it. */
import type { FieldType } from '../types/field-type.js';
import { fieldType, type Schema } from '../types/schema.js';
import type { Tree } from './syntax.js';

export function typeOf(tree: Tree, input: Schema): FieldType | undefined {
  return tree.type === 'field' ? fieldType(input, tree.name) : undefined;
}
