"""The tags and message types of the FIX protocol that have names here."""

TAGS = {
    "SendingTime": 52,
    "SenderCompID": 49,
    "TargetCompID": 56,
    "MsgType": 35,
    "ClOrdID": 11,
    "Symbol": 55,
    "SecurityID": 48,
    "SecurityExchange": 207,
    "Account": 1,
    "SenderSubID": 50,
    "TargetSubID": 57,
    "OnBehalfOfCompID": 115,
    "Side": 54,
    "OrdType": 40,
    "OrderQty": 38,
    "Price": 44,
    "LastQty": 32,
    "LastPx": 31,
    "OrdStatus": 39,
    "ExecType": 150,
    "TransactTime": 60,
    "PossDupFlag": 43,
    "BusinessRejectRefID": 379,
}
STAMPS = ("SendingTime", "TransactTime")
TIME = ("SendingTime",)
KEY = ("SenderCompID", "TargetCompID", "MsgType")

ORDERS = {
    "D": "NewOrderSingle",
    "F": "OrderCancelRequest",
    "G": "OrderCancelReplaceRequest",
    "AB": "NewOrderMultileg",
    "AC": "MultilegOrderCancelReplace",
    "q": "OrderMassCancelRequest",
}
ANSWERS = {
    "8": "ExecutionReport",
    "9": "OrderCancelReject",
    "j": "BusinessMessageReject",
    "r": "OrderMassCancelReport",
}
MESSAGE_TYPES = (
    ORDERS
    | ANSWERS
    | {"0": "Heartbeat", "1": "TestRequest", "2": "ResendRequest", "3": "Reject"}
    | {"4": "SequenceReset", "5": "Logout", "A": "Logon", "H": "OrderStatusRequest"}
    | {"R": "QuoteRequest", "S": "Quote", "Z": "QuoteCancel", "i": "MassQuote"}
    | {"V": "MarketDataRequest", "W": "MarketDataSnapshot", "X": "MarketDataIncremental"}
    | {"AE": "TradeCaptureReport"}
)
REJECTS = tuple(MESSAGE_TYPES[code] for code in "39j")
REJECTED = "8"  # as an ExecutionReport's ExecType
