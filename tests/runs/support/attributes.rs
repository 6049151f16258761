//! Changes to the attributes and columns of an HDF5 snapshot.

fn place(file: &hdf5::File, path: &str, name: &str) -> hdf5::Result<hdf5::Location> {
    let location = match file.dataset(path) {
        Ok(dataset) => hdf5::Location::clone(&dataset),
        Err(_) => hdf5::Location::clone(&*file.group(path).or_else(|_| file.create_group(path))?),
    };
    location.delete_attr(name).ok();
    Ok(location)
}

pub fn set(file: &hdf5::File, path: &str, name: &str, value: f64) -> hdf5::Result<()> {
    place(file, path, name)?
        .new_attr_builder()
        .with_data(&[value])
        .create(name)
        .map(drop)
}

pub fn set_text(file: &hdf5::File, path: &str, name: &str, text: &str) -> hdf5::Result<()> {
    let text = hdf5::types::FixedAscii::<16>::from_ascii(text).unwrap();
    place(file, path, name)?
        .new_attr_builder()
        .with_data(&[text])
        .create(name)
        .map(drop)
}

pub fn add_column(file: &hdf5::File, name: &str, values: impl IntoIterator<Item = f64>) -> hdf5::Result<()> {
    let values: Vec<f64> = values.into_iter().collect();
    file.group("PartType0")?
        .new_dataset_builder()
        .with_data(&values)
        .create(name)
        .map(drop)
}
