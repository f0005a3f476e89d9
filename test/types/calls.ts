// Compiled, never run. Each @ts-expect-error fails the build if the line under it compiles.

import { expectTypeOf } from "expect-type";
import { clientType, defineExtensionPoint, type ExtensionsInvoker, Registry, type ResultOf } from "mortise";
import { z } from "zod";

const rule = z.custom<{ name: string; adjust(cents: number): number; ask(): Promise<string | undefined> }>();
const client = clientType<{ user: string }>();
const plain = defineExtensionPoint({ id: "plain", action: rule, client });
const priced = defineExtensionPoint({ id: "priced", action: rule, client, result: z.number() });
const registry = new Registry();
const [sync, later] = [registry.use(plain, { user: "" }), registry.useAsync(plain, { user: "" })];

expectTypeOf(sync.call((one, context) => one.name + context.client.user)).toEqualTypeOf<string[]>();
expectTypeOf(sync.reduce((cents, one) => one.adjust(cents), 1000)).toEqualTypeOf<number>();
expectTypeOf(sync.first((one) => (one.name ? one.adjust(1) : null))).toEqualTypeOf<number | undefined>();
expectTypeOf(
  sync.around(
    (one, next) => (one.name ? next() : one.name),
    () => String(1),
  ),
).toEqualTypeOf<string>();
expectTypeOf(sync.one("id", (one) => one.adjust(1))).toEqualTypeOf<number>();

expectTypeOf(later.call((one) => one.ask())).toEqualTypeOf<Promise<(string | undefined)[]>>();
expectTypeOf(later.callParallel(async (one, { signal }) => signal.aborted || !one)).toEqualTypeOf<Promise<boolean[]>>();
expectTypeOf(later.reduce(async (cents, one) => one.adjust(cents), 1000)).toEqualTypeOf<Promise<number>>();
expectTypeOf(later.first((one) => one.ask())).toEqualTypeOf<Promise<string | undefined>>();
expectTypeOf(
  later.around(
    async (one, next) => one.adjust(await next()),
    async () => Number(1),
  ),
).toEqualTypeOf<Promise<number>>();
expectTypeOf(later.one("id", (one) => one.ask())).toEqualTypeOf<Promise<string | undefined>>();

const checked = registry.useAsync(priced, { user: "" });
expectTypeOf<ResultOf<typeof priced>>().toEqualTypeOf<number>();
expectTypeOf(checked.reduce((cents, one) => one.adjust(cents), 1000)).toEqualTypeOf<Promise<number>>();
expectTypeOf(checked.first(() => undefined)).toEqualTypeOf<Promise<number | undefined>>();
// @ts-expect-error The result is a number.
checked.call((one) => one.name);
// @ts-expect-error A step gives the value.
checked.reduce(() => undefined, 1000);
// @ts-expect-error A step gives what it was given.
sync.reduce((_, one) => one.name, 1000);
// @ts-expect-error It is for useAsync.
sync.callParallel(() => 1);

export const annotated: ExtensionsInvoker<z.input<typeof rule>> = sync;
