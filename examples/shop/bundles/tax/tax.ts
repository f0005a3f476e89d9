import type { PriceRule } from "shop-kit";

/** A factory, because it has a parameter. Change that in the console. */
export default class Tax {
  percent = 0;

  getActions(): PriceRule[] {
    return [(total) => Math.round(total * (1 + this.percent / 100))];
  }
}
