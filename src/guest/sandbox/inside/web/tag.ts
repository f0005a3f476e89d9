/** The protocol knows these classes by what `Object.prototype.toString` calls them. */
export function tag(classes: Record<string, { readonly prototype: object }>): void {
  for (const [value, type] of Object.entries(classes)) {
    Object.defineProperty(type, "name", { value });
    Object.defineProperty(type.prototype, Symbol.toStringTag, { value, configurable: true });
  }
}
