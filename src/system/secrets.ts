const secrets = new Set<string>();

/** For what Mortise is given to authenticate with, under whatever name the environment has it. */
export function noteSecret(value: unknown): void {
  if (typeof value === "string" && value.trim()) secrets.add(value.trim());
}

/** The environment for a process that runs an isolated bundle. */
export function withoutSecrets(env: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  return Object.fromEntries(
    Object.entries(env).filter(
      ([name, value = ""]) => !/^(MORTISE_|PGPASSWORD$)/i.test(name) && !secrets.has(value.trim()),
    ),
  );
}
