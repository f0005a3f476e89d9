/** The cause of a `MODULE_NOT_FOUND` for a package, which a host could still provide. */
export class MissingPackageError extends Error {}
