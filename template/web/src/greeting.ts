import type { InvocationContext } from "mortise";
import { type MenuItemAction, PageActionFactory, type PageContext } from "mortise/web";

export default class GreetingFactory extends PageActionFactory<MenuItemAction> {
  /** Set from <greeting> in the manifest, or by an administrator. */
  greeting = "Hi";

  getActions({ client }: InvocationContext<PageContext>): MenuItemAction[] {
    const name = (client.user as { name?: string } | undefined)?.name ?? "stranger";
    return [{ id: "__ID__-greeting", title: `${this.greeting}, ${name}!`, "data-name": name }];
  }
}
