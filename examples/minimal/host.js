import { createHost, defineExtensionPoint } from "mortise";
import { z } from "zod";

const menu = defineExtensionPoint({ id: "app.menu", action: z.object({ title: z.string() }) });
const host = await createHost({ directory: "plugins", points: [menu] });

function printMenu() {
  const items = host.use(menu, { user: "ada" }).toArray();
  console.log(`Menu: ${items.map((item) => item.title).join(" | ")}`);
}
printMenu();
host.on("change", printMenu);
