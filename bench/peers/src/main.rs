//! Runs a string workload with `phf`, or a Roto script, or times calls of Roto and Rhai.

mod calls;

mod keywords {
    include!(concat!(env!("OUT_DIR"), "/keywords.rs"));
}

mod entities {
    include!(concat!(env!("OUT_DIR"), "/entities.rs"));
}

fn main() -> Result<(), String> {
    match &*std::env::args().nth(1).ok_or("name a workload or a script")? {
        "keywords" => keywords::main(),
        "entities" => entities::main(),
        "embedding" => calls::roto().and_then(|()| calls::rhai()).map_err(|error| error.to_string())?,
        script => {
            let mut package = roto::Runtime::new().compile(script).map_err(|report| report.to_string())?;
            let main = package.get_function::<fn() -> roto::RotoString>("main").map_err(|error| error.to_string())?;
            println!("{}", main.call());
        }
    }
    Ok(())
}
