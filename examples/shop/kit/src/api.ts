// What a bundle gets for `import "shop-kit/api"`. These are only its types: the shop shares the module itself.

/** Sends the customer a message in the name of the calling bundle. */
export declare function notify(customer: string, text: string): Promise<void>;
