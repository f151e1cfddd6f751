//! The macros of tokio and futures that wait for several futures at once.

// Joined futures make progress in any order. Running them both ways round puts each before each other one, and
// `$interleave` covers what happens when one runs while another waits.
macro_rules! __join {
    (@name $finish:ident [$($name:ident)*] [$($reversed:ident)*] $future:expr, $($rest:tt)*) => {
        match $future { future => $crate::__join!(@name $finish [$($name)* future] [future $($reversed)*] $($rest)*) }
    };
    (@name $finish:ident [$($name:ident)*] [$($reversed:ident)*]) => {
        {
            let () = $interleave($(&$name),*);
            if $any {
                $crate::__join!(@$finish [$($name)*] [$($name)*])
            } else {
                $crate::__join!(@$finish [$($reversed)*] [$($name)*])
            }
        }
    };
    (@all [$($order:ident)*] [$($name:ident)*]) => { { $(let $order = $order.await;)* ($($name,)*) } };
    (@until_error [$($order:ident)*] [$($name:ident)*]) => {
        'joined: {
            if $any {
                $(let _ = $crate::__select!(@poll $order);)*
                break 'joined $std::result::Result::Err($any);
            }
            $(let $order = match $order.await {
                $std::result::Result::Ok(value) => value,
                $std::result::Result::Err(error) => break 'joined $std::result::Result::Err(error),
            };)*
            $std::result::Result::Ok(($($name,)*))
        }
    };
}

macro_rules! join {
    ($(biased;)? $($future:expr),* $(,)?) => { $crate::__join!(@name all [] [] $($future,)*) };
}

macro_rules! try_join {
    ($(biased;)? $($future:expr),* $(,)?) => { $crate::__join!(@name until_error [] [] $($future,)*) };
}

// Each future may or may not finish, and then the handler of one that did runs.
// The state is the branches so far, and what happens when none is taken.
macro_rules! __select {
    ([$($future:ident $pattern:tt $handler:tt)*] [$($reversed:ident)*] $otherwise:tt) => {
        {
            let () = $interleave($(&$future),*);
            let ($($future,)*) = if $any {
                $(let $future = $crate::__select!(@poll $future);)* ($($future,)*)
            } else {
                $(let $reversed = $crate::__select!(@poll $reversed);)* ($($future,)*)
            };
            $crate::__select!(@handle $otherwise $($future $pattern $handler)*)
        }
    };
    (@poll $future:ident) => {
        if $any { $std::option::Option::Some($future.await) } else { let () = $abandon($future); $std::option::Option::None }
    };
    (@handle [all_disabled]) => { $std::panic!() };
    (@handle [never]) => { loop {} };
    (@handle $otherwise:tt) => { $otherwise };
    (@handle $otherwise:tt $output:ident [$($pattern:tt)*] $handler:tt $($rest:tt)*) => {
        match $output {
            $std::option::Option::Some($($pattern)*) if $any => $handler,
            _ => $crate::__select!(@handle $otherwise $($rest)*),
        }
    };

    ($branches:tt $reversed:tt $otherwise:tt , $($rest:tt)*) => {
        $crate::__select!($branches $reversed $otherwise $($rest)*)
    };
    ($branches:tt $reversed:tt $otherwise:tt $keyword:ident => $($rest:tt)*) => {
        $crate::__select!(@body [@otherwise $branches $reversed $otherwise] $($rest)*)
    };
    ($branches:tt $reversed:tt $otherwise:tt $pattern:tt = $future:ident => $($rest:tt)*) => {
        $crate::__select!($branches $reversed $otherwise $pattern = $crate::__named!($future) => $($rest)*)
    };
    ($branches:tt $reversed:tt $otherwise:tt $pattern:pat = $future:ident => $($rest:tt)*) => {
        $crate::__select!(@body [@branch $branches $reversed $otherwise [$pattern] $crate::__named!($future)] $($rest)*)
    };
    // A name or `_` cannot fail to match, so with no precondition this branch is never disabled.
    ($branches:tt $reversed:tt [all_disabled] $pattern:tt = $future:expr => $($rest:tt)*) => {
        $crate::__select!($branches $reversed [never] $pattern = $future => $($rest)*)
    };
    ($branches:tt $reversed:tt $otherwise:tt $pattern:pat = $future:expr $(, if $condition:expr)? => $($rest:tt)*) => {
        {
            $(let _: bool = $condition;)?
            $crate::__select!(@body [@branch $branches $reversed $otherwise [$pattern] $future] $($rest)*)
        }
    };

    (@body [$($state:tt)*] { $($handler:tt)* } $($rest:tt)*) => {
        $crate::__select!($($state)*, { $($handler)* } $($rest)*)
    };
    (@body [$($state:tt)*] $handler:expr $(, $($rest:tt)*)?) => {
        $crate::__select!($($state)*, ($handler) $($($rest)*)?)
    };
    (@body [$($state:tt)*] $handler:stmt $(;)? $($rest:tt)*) => {
        $crate::__select!($($state)*, { $handler } $($rest)*)
    };
    (@otherwise $branches:tt $reversed:tt [$none:ident], $handler:tt $($rest:tt)*) => {
        $crate::__select!($branches $reversed $handler $($rest)*)
    };
    (@otherwise $branches:tt $reversed:tt $other:tt, $handler:tt $($rest:tt)*) => {
        $crate::__select!($branches $reversed { if $any { $other } else { $handler } } $($rest)*)
    };
    (@branch [$($branch:tt)*] [$($reversed:tt)*] $otherwise:tt $pattern:tt $future:expr, $handler:tt $($rest:tt)*) => {
        match $future {
            future => $crate::__select!([$($branch)* future $pattern $handler] [future $($reversed)*] $otherwise $($rest)*),
        }
    };
}

macro_rules! select {
    (biased; $($branch:tt)*) => { $crate::select!($($branch)*) };
    ($($branch:tt)*) => { $crate::__select!([] [] [all_disabled] $($branch)*) };
}

macro_rules! select_biased {
    ($($branch:tt)*) => { $crate::select!($($branch)*) };
}
